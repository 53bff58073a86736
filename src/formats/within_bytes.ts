// Stores that are built on Lucene refuse a whole record for one long value.

import { TRUNCATED } from "../capture/marks.ts";
import type { Json } from "../capture/tape.ts";
import { utf8 } from "../util/text.ts";

/** `text` within `limit` bytes of UTF-8: whole, or else cut between characters and marked. */
export function withinBytes(text: string, limit: number): string {
  // No UTF-16 unit takes more than three bytes.
  if (text.length * 3 <= limit || utf8(text).length <= limit) return text;
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(limit - TRUNCATED.length));
  return text.slice(0, read) + TRUNCATED;
}

/** A copy of `value` with each text in it, however deep, within `limit` bytes. */
export function allWithinBytes(value: Json, limit: number): Json {
  if (typeof value === "string") return withinBytes(value, limit);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => allWithinBytes(item, limit));
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, allWithinBytes(member, limit)]),
  );
}
