import { Capture } from "../capture/capture.ts";
import type { Rules } from "../capture/rules.ts";
import { type Json, unpack } from "../capture/tape.ts";

/** The fields of a logger or a scope at one moment. Never changed, so entries share it. */
export interface Bound {
  readonly fields: Readonly<Record<string, Json>>;
  /** Names that were set to `undefined`, which hides them in what lies below. */
  readonly unset: readonly string[];
  /** About how many bytes they take. */
  readonly size: number;
  /** At most how many bytes they take as JSON. */
  readonly maxSize: number;
}

export const NO_FIELDS: Bound = { fields: {}, unset: [], size: 0, maxSize: 0 };

/** A logger and a scope may each fill a quarter of a record, which leaves half for the call. */
function bind(fields: object, rules: Rules): Bound {
  const capture = new Capture(rules, rules.recordSize / 4);
  capture.fields(fields);
  const { tape, unset = [], size, maxSize } = capture;
  return { fields: unpack(tape, {}), unset, size, maxSize };
}

/** The fields of `under` and `over` in a new object, where `over` wins. */
export function mergeFields(under: Bound, over: Bound): Record<string, Json> {
  const fields = { ...under.fields, ...over.fields };
  for (const name of over.unset) delete fields[name];
  return fields;
}

function overlay(under: Bound, over: Bound, rules: Rules): Bound {
  const still = under.unset.filter((name) => !Object.hasOwn(over.fields, name));
  const unset = [...new Set([...still, ...over.unset])].slice(-rules.entries);
  return { ...bind(mergeFields(under, over), rules), unset };
}

/** Fields that follow later changes to those that they inherit. */
export class Fields {
  #parent: Fields | undefined;
  #own: Bound = NO_FIELDS;
  // `#resolved` holds for as long as `#inherited` and `#rules` do.
  #resolved: Bound = NO_FIELDS;
  #inherited: Bound | undefined;
  #rules: Rules | undefined;

  constructor(parent: Fields | undefined) {
    this.#parent = parent;
  }

  set(fields: object, rules: Rules): void {
    const added = bind(fields, rules);
    const first = this.#own === NO_FIELDS;
    this.#resolved = this.#own = first ? added : overlay(this.#own, added, rules);
    this.#inherited = NO_FIELDS;
    this.#rules = rules;
  }

  resolve(rules: Rules): Bound {
    const inherited = this.#parent === undefined ? NO_FIELDS : this.#parent.resolve(rules);
    if (this.#own === NO_FIELDS) return inherited;
    if (inherited !== this.#inherited || rules !== this.#rules) {
      this.#resolved = overlay(inherited, this.#own, rules);
      this.#inherited = inherited;
      this.#rules = rules;
    }
    return this.#resolved;
  }

  /** Keeps the inherited fields as they are now, and lets go of the chain that they came from. */
  detach(rules: Rules): void {
    if (this.#parent === undefined) return;
    this.#resolved = this.#own = this.resolve(rules);
    this.#parent = undefined;
    this.#inherited = NO_FIELDS;
    this.#rules = rules;
  }

  clear(): void {
    this.#own = NO_FIELDS;
  }
}
