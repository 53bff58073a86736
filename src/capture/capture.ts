// The one pass that copies, masks and sizes the values of a record. It never throws.
//
// It runs on every log call, so each function settles the common case first: a short string, a
// number or a plain object, in a record that is far from full.

import { jsonSize } from "../util/text.ts";
import { describe, isBag, isError } from "./describe.ts";
import { more, REDACTED, thrown, TRUNCATED } from "./marks.ts";
import { descend, mayBeUrl, type Paths } from "./redact.ts";
import { cleanText, cut, type Rules } from "./rules.ts";
import { ARRAY, END, type Key, OBJECT, type Tape } from "./tape.ts";

/** The most bytes that one character takes in JSON, as in `\u001b`. */
export const WORST_CASE = 6;

/** What is set aside for the mark of each open collection, should the record fill up inside it. */
const MARK_SIZE = 40;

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
  limit: number;
  /** The last key that the pass met, which knows the likely next one. */
  key: Key | undefined;
  /** The errors that the pass met. */
  errors: unknown[] | undefined;
  /** The fields whose value was `undefined`. */
  unset: string[] | undefined;
  /** Plain copies to read in place of objects whose getters have run already. */
  copies: Map<object, object> | undefined;
}

/** An object on the way from the fields to the value at hand. */
interface Ancestor {
  readonly value: object;
  readonly parent: Ancestor | undefined;
  readonly depth: number;
}

export function startCapture(rules: Rules, maxBytes: number): Capture {
  const cheap = Math.min(maxBytes >>> 6, rules.cheap);
  const limit = maxBytes - (WORST_CASE - 1) * cheap - 2 * MARK_SIZE;
  return {
    rules,
    tape: [],
    size: 0,
    cheap,
    limit,
    key: undefined,
    errors: undefined,
    unset: undefined,
    copies: undefined,
  };
}

/** Masks, cuts and counts a message or a string value. */
export function captureText(pass: Capture, text: string): string {
  const size = pass.size + text.length + 3;
  if (size > pass.cheap || mayBeUrl(text)) return measureText(pass, cleanText(pass.rules, text));
  pass.size = size;
  return text;
}

function measureText(pass: Capture, text: string): string {
  const room = pass.limit - pass.size;
  while (text.length > TRUNCATED.length + 1 && (text.length > room || jsonSize(text) > room)) {
    text = cut(text, text.length * 3 >> 2);
  }
  pass.size += jsonSize(text);
  return text;
}

/** Puts the properties of `fields` on the tape. */
export function captureFields(pass: Capture, fields: object): void {
  const start = pass.tape.length;
  try {
    const self = { value: fields, parent: undefined, depth: 1 };
    members(pass, pass.copies?.get(fields) ?? fields, self, pass.rules.paths);
  } catch (error) {
    pass.tape.length = start;
    pass.tape.push(pass.rules.key("value"), captureText(pass, thrown(error)));
  }
}

function members(pass: Capture, object: object, self: Ancestor, paths: Paths | undefined): void {
  const { rules, tape } = pass;
  let seen = 0;
  let start = 0;
  for (const raw in object) {
    if (!Object.prototype.hasOwnProperty.call(object, raw)) continue;
    let key = pass.key?.next;
    if (key === undefined || key.name !== raw) {
      key = rules.key(raw);
      if (pass.key && key.cached) pass.key.next = key;
    }
    pass.key = key;
    if (seen === rules.entries || (pass.size += key.size) > pass.limit) {
      // The mark counts as an entry, so that capturing the result again changes nothing.
      if (seen === rules.entries) {
        tape.length = start;
        seen--;
      }
      tape.push(rules.key("…"), more(Object.keys(object).length - seen));
      pass.size += MARK_SIZE;
      return;
    }
    seen++;
    start = tape.length;
    tape.push(key);
    // Read here and not in a helper: engines make this lookup nearly free inside its own loop.
    try {
      const value = (object as Record<string, unknown>)[raw];
      if (value !== undefined) put(pass, value, self, key.secret || paths && descend(paths, raw));
      else {
        tape.pop();
        if (self.depth === 1) (pass.unset ??= []).push(raw);
      }
    } catch (error) {
      tape.length = start + 1;
      put(pass, thrown(error), self, key.secret || undefined);
    }
  }
}

function items(pass: Capture, array: unknown[], self: Ancestor, paths: Paths | undefined): void {
  const { rules, tape } = pass;
  const { length } = array;
  for (let index = 0; index < length; index++) {
    if (pass.size > pass.limit || (index === rules.entries - 1 && length > rules.entries)) {
      tape.push(more(length - index));
      pass.size += MARK_SIZE;
      return;
    }
    const start = tape.length;
    try {
      put(pass, array[index] ?? null, self, paths && descend(paths, `${index}`));
    } catch (error) {
      tape.length = start;
      put(pass, thrown(error), self);
    }
  }
}

/** `paths` is `true` for a value that is masked. May throw. */
function put(pass: Capture, value: unknown, parent: Ancestor, paths?: Paths | true): void {
  if (paths === true) value = REDACTED;
  if (typeof value === "string") value = captureText(pass, value);
  else if (typeof value === "object" && value !== null) {
    return nest(pass, value, parent, paths as Paths);
  } else if (
    typeof value === "number" ? value - value === 0 : value === !!value || value === null
  ) {
    pass.size += pass.size < pass.cheap ? 6 : jsonSize(value);
  } else {
    value = captureText(
      pass,
      typeof value === "function" ? `[Function ${value.name}]` : String(value),
    );
  }
  pass.tape.push(value as string);
}

function isPlain(value: object): boolean {
  return Array.isArray(value) ? !(value as { toJSON?: unknown }).toJSON : isBag(value);
}

function nest(pass: Capture, value: object, parent: Ancestor, paths: Paths | undefined): void {
  for (let above: Ancestor | undefined = parent; above; above = above.parent) {
    if (above.value === value) return put(pass, "[Circular]", parent);
  }
  let form = pass.copies?.get(value) ?? value;
  // Twice, because `toJSON` may return a value that needs a form of its own.
  for (let turn = 0; turn < 2 && !isPlain(form); turn++) {
    if (isError(form)) (pass.errors ??= []).push(form);
    form = describe(form, pass.rules) as object;
    if (Object(form) !== form) return put(pass, form ?? null, parent);
  }
  if (parent.depth > pass.rules.depth) return put(pass, TRUNCATED, parent);
  const self = { value, parent, depth: parent.depth + 1 };
  pass.size += 3;
  pass.limit -= MARK_SIZE;
  if (Array.isArray(form)) {
    pass.tape.push(ARRAY);
    items(pass, form, self, paths);
  } else {
    pass.tape.push(OBJECT);
    members(pass, form, self, paths);
  }
  pass.limit += MARK_SIZE;
  pass.tape.push(END);
}
