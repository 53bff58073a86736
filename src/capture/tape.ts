// A captured value is kept as a tape: one flat array, which costs a single allocation and no
// property definitions. Most records are evicted unread, so objects are built only on demand.
//
//   { id: 7, tags: ["a"] }   is   [Key(id), 7, Key(tags), ARRAY, "a", END]

/** Data that survives `JSON.stringify` unchanged. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** A property name, with everything about it that is worth working out only once. */
export interface Key {
  /** The name as the caller wrote it. Unset on a key that is not cached: a long or altered one. */
  readonly raw: string | undefined;
  /** The name as a record shows it: well-formed, masked and cut. */
  readonly name: string;
  /** Whether its value is masked. */
  readonly secret: boolean;
  /** The key that followed this one last time. A right guess saves a lookup. */
  next: Key | undefined;
}

export const OBJECT: unique symbol = Symbol("object");
export const ARRAY: unique symbol = Symbol("array");
export const END: unique symbol = Symbol("end");

/** The members of one object, with no `OBJECT` and `END` around them. */
export type Tape = (Key | string | number | boolean | null | symbol)[];

/** Sets an own property, also the one name that plain assignment would not create. */
export function define<Value>(target: Record<string, Value>, key: string, value: Value): void {
  if (key !== "__proto__") target[key] = value;
  else {
    Object.defineProperty(target, key, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });
  }
}

/** Builds the members on `tape` as properties of `target`. */
export function unpack(tape: Tape, target: Record<string, Json>): Record<string, Json> {
  let at = 0;

  function members(object: Record<string, Json>): Record<string, Json> {
    while (at < tape.length && tape[at] !== END) define(object, (tape[at++] as Key).name, value());
    at++;
    return object;
  }

  function value(): Json {
    const item = tape[at++];
    if (item === OBJECT) return members({});
    if (item !== ARRAY) return item as Json;
    const array: Json[] = [];
    while (tape[at] !== END) array.push(value());
    at++;
    return array;
  }

  return members(target);
}
