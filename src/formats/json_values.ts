// JSON's values, written as bytes. Each `put` writes at `at`, where the caller has made room, and
// returns where it ended.

import { safeJson, utf8, utf8Into } from "../util/text.ts";

/**
 * Bytes that recur, packed eight to a number so that copying them takes few steps. A NaN's bits may
 * change, but no word is one: a NaN has 0x7f or 0xff after a byte above 0xef, which is not UTF-8.
 */
export interface Chunk {
  readonly words: readonly number[];
  readonly size: number;
}

const NEWLINE = 10;
const QUOTE = 34;
const MINUS = 45;
const DOT = 46;
const ZERO = 48;
const BACKSLASH = 92;
const LETTER_N = 110;

/** Longer text is quicker through the runtime's own encoder. */
const LONGEST_COPIED = 2000;

export function chunk(text: string): Chunk {
  const bytes = utf8(text);
  const view = new DataView(new ArrayBuffer(bytes.length + 7));
  new Uint8Array(view.buffer).set(bytes);
  const length = Math.ceil(bytes.length / 8);
  const words = Array.from({ length }, (_, index) => view.getFloat64(index * 8, true));
  return { words, size: bytes.length };
}

/** May write up to seven bytes past the chunk's end. */
export function putChunk(data: DataView, at: number, { words, size }: Chunk): number {
  for (let i = 0; i < words.length; i++) data.setFloat64(at + i * 8, words[i], true);
  return at + size;
}

function putEscaped(bytes: Uint8Array, at: number, text: string): number {
  return at + utf8Into(safeJson(text.toWellFormed()), bytes.subarray(at));
}

/** Writes `text` as a JSON string. */
export function putText(bytes: Uint8Array, at: number, text: string): number {
  const { length } = text;
  if (length > LONGEST_COPIED) return putEscaped(bytes, at, text);
  let end = at;
  bytes[end++] = QUOTE;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(i);
    if (code >= 32 && code <= 126 && code !== QUOTE && code !== BACKSLASH) bytes[end++] = code;
    else if (code === NEWLINE) {
      // Most stacks need no other escape, and this is quicker for them than `putEscaped`.
      bytes[end++] = BACKSLASH;
      bytes[end++] = LETTER_N;
    } else return putEscaped(bytes, at, text);
  }
  bytes[end] = QUOTE;
  return end + 1;
}

/** Writes the last `count` digits of a whole number below 2³¹. */
export function putDigits(bytes: Uint8Array, at: number, value: number, count: number): number {
  for (let i = count - 1; i >= 0; i--) {
    // `| 0` keeps the division in integers, which engines turn into a multiplication.
    const rest = (value / 10) | 0;
    bytes[at + i] = ZERO + value - rest * 10;
    value = rest;
  }
  return at + count;
}

export function putAscii(bytes: Uint8Array, at: number, text: string): number {
  for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
  return at + text.length;
}

/** Integers, and decimals of up to three places such as prices and durations, need no string. */
export function putNumber(bytes: Uint8Array, at: number, value: number): number {
  const size = Math.abs(value);
  const whole = size | 0;
  const thousandths = ((size - whole) * 1000 + 0.5) | 0;
  const rounded = thousandths > 0 ? (whole * 1000 + thousandths) / 1000 : whole;
  if (size >= 1e9 || rounded !== size) return putAscii(bytes, at, `${value}`);
  if (value < 0) bytes[at++] = MINUS;
  let count = 1;
  for (let limit = 10; limit <= whole; limit *= 10) count++;
  at = putDigits(bytes, at, whole, count);
  if (thousandths === 0) return at;
  bytes[at] = DOT;
  at = putDigits(bytes, at + 1, thousandths, 3);
  while (bytes[at - 1] === ZERO) at--;
  return at;
}
