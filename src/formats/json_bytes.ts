// The default JSON layout again, written from an entry's tape straight into a byte buffer. It
// builds no record and no string, which is most of what writing a line would otherwise cost.
// `json_line.ts` is the definition: this declines the rare entries that need its care, and a
// property test holds the two equal on all the others.

import { WORST_CASE } from "../capture/capture.ts";
import { END, OBJECT, type Tape } from "../capture/tape.ts";
import type { Entry } from "../memory/entry.ts";
import { LEVELS } from "../core/levels.ts";
import type { ByteBuffer } from "../util/bytes.ts";
import { safeJson, utf8, utf8Into } from "../util/text.ts";
import { isoTime } from "./iso_time.ts";
import { STANDARD_KEYS } from "./json_line.ts";

/**
 * Bytes that recur, packed eight to a number so that copying them takes few steps. None is a NaN,
 * whose bits may change: that takes 0x7f or 0xff after a byte above 0xef, which is not UTF-8.
 */
interface Chunk {
  readonly words: readonly number[];
  readonly size: number;
  /** For a key: whether the layout uses that name itself. */
  readonly reserved: boolean;
}

const QUOTE = 34;
const COMMA = 44;
const MINUS = 45;
const DOT = 46;
const ZERO = 48;
const BACKSLASH = 92;
/** Each is two below its closing bracket. */
const OPEN_ARRAY = 91;
const OPEN_OBJECT = 123;

/** Longer text is quicker through the runtime's own encoder. */
const SHORT_TEXT = 100;

/** Past this many fields, comparing each name with all the others stops being cheap. */
const MOST_FIELDS = 32;

/** Room is made once, for the worst case, which for a larger entry would be a lot of memory. */
const LARGEST_ENTRY = 16_384;

/** How many loggers' names an encoder remembers for each level. */
const CACHED_NAMES = 256;

function chunk(text: string, reserved: boolean = false): Chunk {
  const bytes = utf8(text);
  const view = new DataView(new ArrayBuffer(bytes.length + 7));
  new Uint8Array(view.buffer).set(bytes);
  const length = Math.ceil(bytes.length / 8);
  const words = Array.from({ length }, (_, index) => view.getFloat64(index * 8, true));
  return { words, size: bytes.length, reserved };
}

// Each `put` writes at `at`, where there is room, and returns where it ended.

function putChunk(data: DataView, at: number, { words, size }: Chunk): number {
  for (let i = 0; i < words.length; i++) data.setFloat64(at + i * 8, words[i], true);
  return at + size;
}

function putAny(bytes: Uint8Array, at: number, value: unknown): number {
  return at + utf8Into(safeJson(value), bytes.subarray(at));
}

function putText(bytes: Uint8Array, at: number, text: string): number {
  const { length } = text;
  if (length > SHORT_TEXT) return putAny(bytes, at, text.toWellFormed());
  bytes[at] = QUOTE;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(i);
    if (code < 32 || code > 126 || code === QUOTE || code === BACKSLASH) {
      return putAny(bytes, at, text.toWellFormed());
    }
    bytes[at + 1 + i] = code;
  }
  bytes[at + 1 + length] = QUOTE;
  return at + 2 + length;
}

/** Writes the last `count` digits of a whole number below 2³¹. */
function putDigits(bytes: Uint8Array, at: number, value: number, count: number): number {
  for (let i = count - 1; i >= 0; i--) {
    const rest = value / 10 | 0;
    bytes[at + i] = ZERO + value - rest * 10;
    value = rest;
  }
  return at + count;
}

function putAscii(bytes: Uint8Array, at: number, text: string): number {
  for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
  return at + text.length;
}

/** Integers, and decimals of up to three places such as prices and durations, need no string. */
function putNumber(bytes: Uint8Array, at: number, value: number): number {
  const size = Math.abs(value);
  const whole = size | 0;
  const fraction = (size - whole) * 1000 + 0.5 | 0;
  if (size >= 1e9 || (fraction > 0 ? (whole * 1000 + fraction) / 1000 : whole) !== size) {
    return putAscii(bytes, at, `${value}`);
  }
  if (value < 0) bytes[at++] = MINUS;
  let count = 1;
  for (let limit = 10; limit <= whole; limit *= 10) count++;
  at = putDigits(bytes, at, whole, count);
  if (fraction === 0) return at;
  bytes[at] = DOT;
  at = putDigits(bytes, at + 1, fraction, 3);
  while (bytes[at - 1] === ZERO) at--;
  return at;
}

// The open brackets and the fields' names of the line being written. Nothing here runs user code,
// so one of each serves every call.
const brackets: number[] = [];
const names: string[] = [];
let fields = 0;

/** Writes the members on `tape`. Returns -1 to decline. */
function putTape({ bytes, data }: ByteBuffer, at: number, tape: Tape): number {
  let depth = 0;
  // Every value is followed by a comma, which the bracket after the last one overwrites.
  for (let index = 0; index < tape.length; index++) {
    const item = tape[index];
    if (typeof item === "object" && item !== null) {
      const { name } = item;
      const key =
        (item.json ??= chunk(`${safeJson(name)}:`, STANDARD_KEYS.includes(name))) as Chunk;
      // A name that was changed may now equal another in its object.
      if (!item.cached) return -1;
      if (depth === 0) {
        if (key.reserved || fields === MOST_FIELDS) return -1;
        for (let i = 0; i < fields; i++) if (names[i] === name) return -1;
        names[fields++] = name;
      }
      at = putChunk(data, at, key);
      continue;
    }
    if (typeof item === "string") at = putText(bytes, at, item);
    else if (typeof item === "number") at = putNumber(bytes, at, item);
    else if (typeof item !== "symbol") {
      at = putAscii(bytes, at, item === null ? "null" : item ? "true" : "false");
    } else if (item === END) {
      if (bytes[at - 1] === COMMA) at--;
      bytes[at++] = brackets[--depth] + 2;
    } else {
      bytes[at++] = brackets[depth++] = item === OBJECT ? OPEN_OBJECT : OPEN_ARRAY;
      continue;
    }
    bytes[at++] = COMMA;
  }
  return at;
}

/**
 * Makes a function that appends an entry and `eol` to a buffer. Where it declines, it leaves the
 * buffer as it was and returns false.
 */
export function entryEncoder(eol: string): (entry: Entry, buffer: ByteBuffer) => boolean {
  const heads = LEVELS.map(() => new Map<string, Chunk>());
  const seqKey = chunk(`,"seq":`);
  const closing = chunk(`}${eol}`);
  // The start of the second that `opening` spells out.
  let second = NaN;
  let opening = closing;
  // The level and the name that `head` spells out.
  let rank = -1;
  let name = "";
  let head = closing;

  function headOf({ rank, name }: Entry): Chunk {
    let made = heads[rank].get(name);
    if (made) return made;
    if (heads[rank].size === CACHED_NAMES) heads[rank].clear();
    made = chunk(`Z","level":"${LEVELS[rank]}","logger":${safeJson(name.toWellFormed())},"msg":`);
    heads[rank].set(name, made);
    return made;
  }

  return (entry, buffer): boolean => {
    const { bound, scoped, size } = entry;
    if (
      size > LARGEST_ENTRY || entry.source || (scoped.unset.length > 0 && bound.tape.length > 0)
    ) {
      return false;
    }
    const time = Math.trunc(entry.time);
    if (!(time >= second && time < second + 1000)) {
      second = Math.floor(time / 1000) * 1000;
      opening = chunk(`{"time":"${isoTime(time).slice(0, -4)}`);
    }
    if (entry.rank !== rank || entry.name !== name) {
      head = headOf(entry);
      ({ rank, name } = entry);
    }
    const bytes = buffer.reserve(WORST_CASE * size + head.size + closing.size);
    const { data } = buffer;
    let at = putChunk(data, buffer.length, opening);
    at = putDigits(bytes, at, time - second | 0, 3);
    at = putChunk(data, at, head);
    at = putText(bytes, at, entry.message);
    at = putChunk(data, at, seqKey);
    at = putNumber(bytes, at, entry.seq);
    bytes[at++] = COMMA;
    fields = 0;
    if (bound.tape.length > 0) at = putTape(buffer, at, bound.tape);
    if (at >= 0 && scoped.tape.length > 0) at = putTape(buffer, at, scoped.tape);
    if (at >= 0) at = putTape(buffer, at, entry.tape);
    if (at >= 0) buffer.length = putChunk(data, at - 1, closing);
    return at >= 0;
  };
}
