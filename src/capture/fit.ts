// Cuts a record that is too large. The largest values of each collection are cut to one size, so
// their small neighbours stay whole, wherever they stand.

import { jsonSize } from "../util/text.ts";
import { countOf, cutToBytes, more, MORE_KEY } from "./marks.ts";
import type { Rules } from "./rules.ts";
import { ARRAY, END, type Json, OBJECT, type Tape, unpack } from "./tape.ts";

/** What is set aside in a collection that is cut, for its brackets and the mark of `more`. */
const MARK_ROOM = 48;

/** A value cut to less than this would say nothing. Its collection is cut short instead. */
const LEAST_SHARE = 128;

/** An array is cut to about this many items before its items are cut any shorter. */
const WHOLE_ITEMS = 8;

/** The largest size such that `sizes` fit in `room` once none is larger. */
function fairShare(sizes: number[], room: number): number {
  let count = sizes.length;
  for (const size of sizes.sort((a, b) => a - b)) {
    if (size * count > room) return room / count;
    room -= size;
    count--;
  }
  return Infinity;
}

/** Writes `tape` anew if it takes more than `room` bytes of JSON. Gives the bytes that it takes. */
export function fitTape(tape: Tape, room: number, rules: Rules): number {
  const fields = unpack(tape, {});
  const size = jsonSize(fields);
  if (size <= room) return size;

  /** `putValue` and `putEntries` write on the tape, and return the bytes that they wrote. */
  function putValue(value: Json, room: number): number {
    if (typeof value !== "object" || value === null) {
      const shown = typeof value === "string" ? cutToBytes(value, room) : value;
      tape.push(shown);
      return jsonSize(shown);
    }
    tape.push(Array.isArray(value) ? ARRAY : OBJECT);
    const size = putEntries(value, room);
    tape.push(END);
    return size;
  }

  function putEntries(collection: object, room: number): number {
    const isArray = Array.isArray(collection);
    const entries = Object.entries(collection).map(([name, value]) => {
      const keySize = isArray ? 0 : jsonSize(name);
      return { name, value, keySize, size: keySize + jsonSize(value) };
    });
    if (jsonSize(collection) > room) room -= MARK_ROOM;
    const least = Math.max(LEAST_SHARE, isArray ? room / WHOLE_ITEMS : 0);
    const share = Math.max(least, fairShare(entries.map(({ size }) => size), room));
    let used = 0;
    for (const [index, { name, value, keySize, size }] of entries.entries()) {
      const given = Math.min(share, room - used);
      if (size > given && given < keySize + MARK_ROOM) {
        if (!isArray) tape.push(rules.key(MORE_KEY));
        // The last entry may be the mark of an earlier cut.
        tape.push(more(entries.length - index - 1 + countOf(entries.at(-1)!.value)));
        return used + MARK_ROOM;
      }
      if (!isArray) tape.push(rules.key(name));
      used += keySize + putValue(value, given - keySize);
    }
    // Each entry was counted with a comma after it, and the last has a bracket there.
    return Math.max(used, 1) + 2;
  }

  tape.length = 0;
  return putEntries(fields, room);
}
