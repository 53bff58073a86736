import { captureFields, startCapture } from "../capture/capture.ts";
import type { Rules } from "../capture/rules.ts";
import { type Json, type Tape, unpack } from "../capture/tape.ts";

/** The fields of a logger or a scope at one moment. Never changed, so entries share it. */
export interface Bound {
  readonly tape: Tape;
  /** Names that were once set to `undefined`, which hides them in what lies below. */
  readonly unset: readonly string[];
  /** About how many bytes they take. */
  readonly size: number;
}

export const NO_FIELDS: Bound = { tape: [], unset: [], size: 0 };

/** Fields that follow later changes to those that they inherit. */
export interface Fields {
  parent: Fields | undefined;
  own: Bound;
  /** `own` on top of `inherited`. It holds for as long as the parent gives that, under `rules`. */
  bound: Bound;
  inherited: Bound;
  rules: Rules | undefined;
}

export function newFields(parent?: Fields): Fields {
  return {
    parent,
    own: NO_FIELDS,
    bound: NO_FIELDS,
    inherited: NO_FIELDS,
    rules: undefined,
  };
}

/** A logger and a scope may each fill a quarter of a record, which leaves half for the call. */
function bind(fields: object, rules: Rules): Bound {
  const pass = startCapture(rules, rules.recordSize / 4);
  captureFields(pass, fields);
  return { tape: pass.tape, unset: pass.unset ?? [], size: pass.size };
}

/** The fields of `under` and `over` in a new object, where `over` wins. */
export function mergeFields(under: Bound, over: Bound): Record<string, Json> {
  const fields = unpack(under.tape, {});
  for (const name of over.unset) delete fields[name];
  return unpack(over.tape, fields);
}

function overlay(under: Bound, over: Bound, rules: Rules): Bound {
  const unset = [...new Set([...under.unset, ...over.unset])].slice(
    -rules.entries,
  );
  return { ...bind(mergeFields(under, over), rules), unset };
}

export function addFields(target: Fields, fields: object, rules: Rules): void {
  const added = bind(fields, rules);
  target.bound = target.own = target.own === NO_FIELDS ? added : overlay(target.own, added, rules);
  target.inherited = NO_FIELDS;
  target.rules = rules;
}

export function resolveFields(fields: Fields, rules: Rules): Bound {
  const inherited = fields.parent ? resolveFields(fields.parent, rules) : NO_FIELDS;
  if (fields.own === NO_FIELDS) return inherited;
  if (fields.inherited !== inherited || fields.rules !== rules) {
    fields.bound = overlay(inherited, fields.own, rules);
    fields.inherited = inherited;
    fields.rules = rules;
  }
  return fields.bound;
}
