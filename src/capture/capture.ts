// The one pass that copies, masks and sizes the values of a record. It never throws.

import { safeJson, utf8 } from "../util/text.ts";
import { describe, isBag, isError } from "./describe.ts";
import { more, REDACTED, thrown, TRUNCATED } from "./marks.ts";
import { descend, type Paths } from "./redact.ts";
import { cleanText, cut, type Rules } from "./rules.ts";
import { ARRAY, END, type Key, OBJECT, type Tape } from "./tape.ts";

/** The most bytes that one character takes in JSON, as in `\u001b`. */
export const WORST_CASE = 6;

/** The size of the quotes, colon and comma around a key or a value. */
const PUNCTUATION = 3;

/** The state of one pass. */
export interface Capture {
  readonly rules: Rules;
  readonly tape: Tape;
  /** About how many bytes the values take. */
  size: number;
  /**
   * Up to this size text is counted by its length, which is free but may be `WORST_CASE` times
   * too little. Past it, text is measured, and `limit` leaves room for the earlier error.
   */
  readonly cheap: number;
  readonly limit: number;
  /** The errors that the pass met. */
  errors: unknown[] | undefined;
  /** The fields whose value was `undefined`. */
  unset: string[] | undefined;
}

/** An object on the way from the fields to the value at hand. */
interface Ancestor {
  readonly value: object;
  readonly parent: Ancestor | undefined;
  readonly depth: number;
}

export function startCapture(rules: Rules, maxBytes: number): Capture {
  const cheap = maxBytes >>> 6;
  const limit = maxBytes - (WORST_CASE - 1) * cheap;
  return { rules, tape: [], size: 0, cheap, limit, errors: undefined, unset: undefined };
}

/** Masks, cuts and counts a message or a string value. */
export function captureText(pass: Capture, raw: string): string {
  return count(pass, cleanText(pass.rules, raw));
}

/** Puts the properties of `fields` on the tape. */
export function captureFields(pass: Capture, fields: object): void {
  const start = pass.tape.length;
  try {
    members(pass, fields, { value: fields, parent: undefined, depth: 1 }, pass.rules.paths);
  } catch (error) {
    pass.tape.length = start;
    pass.tape.push(pass.rules.key("value"), captureText(pass, thrown(error)));
  }
}

function count(pass: Capture, text: string): string {
  let bytes = text.length + PUNCTUATION;
  if (pass.size + bytes > pass.cheap) {
    const room = pass.limit - pass.size;
    while ((bytes = utf8(safeJson(text)).length + 1) > room && text.length > TRUNCATED.length + 1) {
      text = cut(text, Math.floor(text.length * room / bytes));
    }
  }
  pass.size += bytes;
  return text;
}

function read(object: object, key: string | number): unknown {
  try {
    return (object as Record<string, unknown>)[key];
  } catch (error) {
    return thrown(error);
  }
}

function members(pass: Capture, object: object, self: Ancestor, paths: Paths | undefined): void {
  const { rules, tape } = pass;
  let seen = 0;
  let start = 0;
  let previous: Key | undefined;
  for (const raw in object) {
    if (!Object.prototype.hasOwnProperty.call(object, raw)) continue;
    let key = previous?.next;
    if (key?.name !== raw) {
      key = rules.key(raw);
      if (previous && key.cached) previous.next = key;
    }
    previous = key;
    const tooMany = seen === rules.entries;
    if (tooMany || count(pass, key.name) !== key.name || pass.size > pass.limit) {
      // The mark counts as an entry, so that capturing the result again changes nothing.
      if (tooMany) tape.length = start;
      tape.push(rules.key("…"), more(Object.keys(object).length - seen + Number(tooMany)));
      pass.size += 32;
      return;
    }
    seen++;
    start = tape.length;
    const value = read(object, raw);
    if (value !== undefined) {
      tape.push(key);
      put(pass, value, self, key.secret || paths && descend(paths, raw));
    } else if (self.depth === 1) (pass.unset ??= []).push(raw);
  }
}

function items(pass: Capture, array: unknown[], self: Ancestor, paths: Paths | undefined): void {
  const { length } = array;
  const { entries } = pass.rules;
  for (let index = 0; index < length; index++) {
    if (pass.size > pass.limit || (index === entries - 1 && length > entries)) {
      pass.tape.push(more(length - index));
      pass.size += 32;
      return;
    }
    put(pass, read(array, index), self, paths && descend(paths, `${index}`));
  }
}

/** `paths` is `true` for a value that is masked. */
function put(pass: Capture, value: unknown, parent: Ancestor, paths?: Paths | true): void {
  const { tape } = pass;
  if (paths === true) value = REDACTED;
  if (typeof value === "string") tape.push(captureText(pass, value));
  else if (Number.isFinite(value) || typeof value === "boolean" || value == null) {
    pass.size += pass.size < pass.cheap ? 6 : `${value}`.length + 1;
    tape.push(value === 0 ? 0 : value as number ?? null); // JSON has no -0
  } else {
    const start = tape.length;
    try {
      if (typeof value === "object") nest(pass, value, parent, paths as Paths);
      else {put(
          pass,
          typeof value === "function" ? `[Function ${value.name}]` : String(value),
          parent,
        );}
    } catch (error) {
      tape.length = start;
      put(pass, thrown(error), parent);
    }
  }
}

function isPlain(value: object): boolean {
  return Array.isArray(value) ? !("toJSON" in value) : isBag(value);
}

function nest(pass: Capture, value: object, parent: Ancestor, paths: Paths | undefined): void {
  for (let above: Ancestor | undefined = parent; above; above = above.parent) {
    if (above.value === value) return put(pass, "[Circular]", parent);
  }
  let form = value;
  // Twice, because `toJSON` may return a value that needs a form of its own.
  for (let turn = 0; turn < 2 && !isPlain(form); turn++) {
    if (isError(form)) (pass.errors ??= []).push(form);
    form = describe(form, pass.rules) as object;
    if (typeof form !== "object" || form === null) return put(pass, form, parent);
  }
  if (parent.depth > pass.rules.depth) return put(pass, TRUNCATED, parent);
  const self = { value, parent, depth: parent.depth + 1 };
  const isArray = Array.isArray(form);
  pass.size += PUNCTUATION;
  pass.tape.push(isArray ? ARRAY : OBJECT);
  if (isArray) items(pass, form as unknown[], self, paths);
  else members(pass, form, self, paths);
  pass.tape.push(END);
}
