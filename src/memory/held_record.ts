// For code that keeps a finished record beyond its call. The record can take far more memory than
// its line does: a format may leave fields out, and a short string may be a slice of a huge one.

import type { Bag } from "../capture/tape.ts";
import { copyText } from "../util/text.ts";
import { maySlice } from "./copy_strings.ts";

/** About what V8 takes for an object or an array, for each of its members, and for a string. */
const OBJECT_BYTES = 48;
const MEMBER_BYTES = 8;
const STRING_BYTES = 16;

/** About how many bytes a record, or any other JSON value, takes on the heap. */
export function weightOf(value: unknown): number {
  if (typeof value === "string") return STRING_BYTES + value.length;
  if (typeof value !== "object" || value === null) return 0;
  let weight = OBJECT_BYTES;
  if (Array.isArray(value)) {
    for (const item of value) weight += MEMBER_BYTES + weightOf(item);
  } else {
    // This runs for each record, and `Object.values` would make an array each time.
    for (const key in value) weight += MEMBER_BYTES + weightOf((value as Bag)[key]);
  }
  return weight;
}

/** Puts an equal copy in the place of each string in `record`, which frees what it was cut from. */
export function copyStringsIn(record: object): void {
  for (const key of Object.keys(record)) {
    const value = (record as Bag)[key];
    if (typeof value === "object" && value !== null) copyStringsIn(value);
    else if (maySlice(value)) {
      // `Reflect.set` does not throw where a sink has frozen the record.
      Reflect.set(record, key, copyText(value));
    }
  }
}
