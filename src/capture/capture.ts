import { safeJson, utf8 } from "../util/text.ts";
import { describe, isBag, isError } from "./describe.ts";
import { CIRCULAR, CUT_KEY, isMore, more, REDACTED, thrown, TRUNCATED } from "./marks.ts";
import { descend, type Paths } from "./redact.ts";
import { cut, type Rules } from "./rules.ts";
import { ARRAY, END, type Key, OBJECT, type Tape } from "./tape.ts";

const hasOwn = Object.prototype.hasOwnProperty;

/** The most bytes that one character takes in JSON, as in `\u001b`. */
const WORST_CASE = 6;

/** The size of the quotes, colon and comma around a key or a value. */
const PUNCTUATION = 3;

/** An object on the way from the fields to the value at hand. */
interface Ancestor {
  readonly value: object;
  readonly parent: Ancestor | undefined;
  readonly depth: number;
}

/** The one pass that copies, masks and sizes the values of one record. It never throws. */
export class Capture {
  readonly tape: Tape = [];
  /** About how many bytes the values take. */
  size = 0;
  /** The errors that the pass met. */
  errors: object[] | undefined;
  /** The fields whose value was `undefined`. */
  unset: string[] | undefined;
  readonly #rules: Rules;
  /**
   * Up to this size text is counted by its length, which is free but may be `WORST_CASE` times
   * too little. Past it, text is measured, and `#limit` leaves room for the earlier error.
   */
  readonly #estimated: number;
  readonly #limit: number;

  constructor(rules: Rules, maxBytes: number) {
    this.#rules = rules;
    this.#estimated = Math.min(maxBytes / 64, 4096);
    this.#limit = maxBytes - (WORST_CASE - 1) * this.#estimated;
  }

  /** At most how many bytes the values take as JSON. */
  get maxSize(): number {
    return this.size + (WORST_CASE - 1) * Math.min(this.size, this.#estimated);
  }

  /** Masks, cuts and counts a message or a string value. */
  text(raw: string): string {
    return this.#count(this.#rules.text(raw));
  }

  /** Puts the properties of `fields` on the tape. */
  fields(fields: object): void {
    const start = this.tape.length;
    try {
      const self = { value: fields, parent: undefined, depth: 1 };
      this.#members(fields, self, this.#rules.redactor?.paths);
    } catch (error) {
      this.tape.length = start;
      this.tape.push(this.#rules.key("value"), this.text(thrown(error)));
    }
  }

  #count(text: string): string {
    const size = this.size + text.length + PUNCTUATION;
    if (size > this.#estimated) return this.#measure(text);
    this.size = size;
    return text;
  }

  #measure(text: string): string {
    const room = Math.max(0, this.#limit - this.size);
    let bytes = jsonSize(text);
    while (bytes > room && text.length > TRUNCATED.length + 1) {
      text = cut(text, Math.min(text.length - 1, Math.floor(text.length * room / bytes)));
      bytes = jsonSize(text);
    }
    this.size += bytes + 1;
    return text;
  }

  #members(object: object, self: Ancestor, paths: Paths | undefined): void {
    const rules = this.#rules;
    const tape = this.tape;
    let count = 0;
    let previous: Key | undefined;
    for (const raw in object) {
      if (!hasOwn.call(object, raw)) continue;
      if (count++ === rules.entries || this.size >= this.#limit) {
        return this.#cutMembers(object, raw, count - 1);
      }
      let key = previous?.next;
      if (key === undefined || key.raw !== raw) {
        key = rules.key(raw);
        if (previous && key.raw !== undefined) previous.next = key;
      }
      previous = key;
      let value: unknown;
      try {
        value = (object as Record<string, unknown>)[raw];
      } catch (error) {
        value = thrown(error);
      }
      if (value === undefined) {
        if (self.depth === 1) (this.unset ??= []).push(key.name);
        this.size++;
        continue;
      }
      if (this.#count(key.name) !== key.name) return this.#cutMembers(object, raw, count - 1);
      tape.push(key);
      this.#value(key.secret ? REDACTED : value, self, paths && descend(paths, raw));
    }
  }

  #cutMembers(object: object, next: string, kept: number): void {
    const left = Object.keys(object).length - kept;
    const last = left === 1 && next === CUT_KEY && (object as Record<string, unknown>)[next];
    this.tape.push(this.#rules.key(CUT_KEY), isMore(last) ? last : more(left));
    this.size += 32;
  }

  #items(array: readonly unknown[], self: Ancestor, paths: Paths | undefined): void {
    const length = array.length;
    for (let index = 0; index < length; index++) {
      let value: unknown;
      try {
        value = array[index];
      } catch (error) {
        value = thrown(error);
      }
      if (index === this.#rules.entries || this.size >= this.#limit) {
        this.tape.push(index === length - 1 && isMore(value) ? value : more(length - index));
        this.size += 32;
        return;
      }
      this.#value(value, self, paths && descend(paths, String(index)));
    }
  }

  #value(value: unknown, parent: Ancestor, paths: Paths | true | undefined): void {
    if (paths === true) this.tape.push(this.#count(REDACTED));
    else if (typeof value === "string") this.tape.push(this.text(value));
    else if (typeof value === "number" && Number.isFinite(value)) {
      this.size += this.size < this.#estimated ? 8 : String(value).length + 1;
      this.tape.push(value + 0); // JSON has no -0
    } else if (typeof value === "boolean" || value === null || value === undefined) {
      this.size += 6;
      this.tape.push(value ?? null);
    } else {
      const start = this.tape.length;
      try {
        if (typeof value === "object") this.#object(value, parent, paths);
        else this.tape.push(this.text(label(value)));
      } catch (error) {
        this.tape.length = start;
        this.tape.push(this.text(thrown(error)));
      }
    }
  }

  #object(value: object, parent: Ancestor, paths: Paths | undefined): void {
    for (let above: Ancestor | undefined = parent; above; above = above.parent) {
      if (above.value === value) return this.#value(CIRCULAR, parent, undefined);
    }
    let form: unknown = value;
    if (Array.isArray(value) ? "toJSON" in value : !isBag(value)) {
      if (isError(value)) (this.errors ??= []).push(value);
      form = describe(value, this.#rules);
      // `toJSON` may return a value that needs a form of its own.
      if (isExotic(form) && form !== value) form = describe(form, this.#rules);
      if (typeof form !== "object" || form === null) return this.#value(form, parent, undefined);
    }
    if (parent.depth > this.#rules.depth) return this.#value(TRUNCATED, parent, undefined);
    const self = { value, parent, depth: parent.depth + 1 };
    this.size += PUNCTUATION;
    if (Array.isArray(form)) {
      this.tape.push(ARRAY);
      this.#items(form, self, paths);
    } else {
      this.tape.push(OBJECT);
      this.#members(form as object, self, paths);
    }
    this.tape.push(END);
  }
}

function isExotic(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value) &&
    (value.constructor ?? Object) !== Object && !isBag(value);
}

/** Text for a function, a symbol, a `BigInt`, `NaN` or an infinity. */
function label(value: unknown): string {
  return typeof value === "function" ? `[Function ${value.name || "anonymous"}]` : String(value);
}

function jsonSize(text: string): number {
  return /[^ !#-[\]-~]/.test(text) ? utf8(safeJson(text)).length : text.length + 2;
}
