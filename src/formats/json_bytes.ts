// The default JSON layout again, written from an entry's tape straight into a byte buffer. It
// builds no record and no string, which is most of what writing a line would otherwise cost.
// `json_line.ts` is the definition: this declines the rare entries that need its care, and a
// property test holds the two equal on all the others.

import { ARRAY, END, type Key, OBJECT, type Tape } from "../capture/tape.ts";
import type { Entry } from "../core/entry.ts";
import { LEVELS } from "../core/levels.ts";
import type { ByteBuffer } from "../util/bytes.ts";
import { safeJson, utf8 } from "../util/text.ts";
import { isoTime } from "./iso_time.ts";
import { STANDARD_KEYS } from "./json_line.ts";

/** Bytes that recur, packed four to a word so that copying them takes few steps. */
interface Chunk {
  readonly words: Int32Array;
  readonly length: number;
  /** For a key: whether the layout uses that name itself. */
  readonly reserved: boolean;
}

const [QUOTE, COMMA, MINUS, DOT, ZERO, BACKSLASH] = [34, 44, 45, 46, 48, 92];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];

/** Longer text is quicker through the runtime's own encoder. */
const SHORT_TEXT = 100;

/** Past this many fields, comparing each name with all the others stops being cheap. */
const MOST_FIELDS = 32;

/** More than a number, a literal or the spill of a chunk's last word takes. */
const SLACK = 32;

function chunk(text: string, reserved: boolean = false): Chunk {
  const bytes = utf8(text);
  const view = new DataView(new ArrayBuffer(bytes.length + 3));
  new Uint8Array(view.buffer).set(bytes);
  const length = Math.ceil(bytes.length / 4);
  const words = Int32Array.from({ length }, (_, index) => view.getInt32(index * 4, true));
  return { words, length: bytes.length, reserved };
}

function putChunk(buffer: ByteBuffer, { words, length }: Chunk): void {
  buffer.reserve(length + SLACK);
  const { data, length: at } = buffer;
  for (let i = 0; i < words.length; i++) data.setInt32(at + i * 4, words[i], true);
  buffer.length = at + length;
}

function putByte(buffer: ByteBuffer, byte: number): void {
  buffer.reserve(SLACK)[buffer.length++] = byte;
}

function putText(buffer: ByteBuffer, text: string): void {
  const { length } = text;
  if (length > SHORT_TEXT) return buffer.appendText(safeJson(text));
  const bytes = buffer.reserve(length + SLACK);
  let at = buffer.length;
  bytes[at++] = QUOTE;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(i);
    if (code < 32 || code > 126 || code === QUOTE || code === BACKSLASH) {
      return buffer.appendText(safeJson(text));
    }
    bytes[at++] = code;
  }
  bytes[at++] = QUOTE;
  buffer.length = at;
}

/** Writes a whole number below 2³¹, padded with zeros to `least` digits. The caller made room. */
function putDigits(buffer: ByteBuffer, value: number, least: number): void {
  let count = 1;
  for (let limit = 10; limit <= value; limit *= 10) count++;
  const { bytes, length: start } = buffer;
  let at = buffer.length = start + (count > least ? count : least);
  while (at > start) {
    const rest = value / 10 | 0;
    bytes[--at] = ZERO + value - rest * 10;
    value = rest;
  }
}

function putAscii(buffer: ByteBuffer, text: string): void {
  const bytes = buffer.reserve(text.length);
  for (let i = 0; i < text.length; i++) bytes[buffer.length++] = text.charCodeAt(i);
}

/** Integers, and decimals of up to three places such as prices and durations, need no string. */
function putNumber(buffer: ByteBuffer, value: number): void {
  const size = Math.abs(value);
  const whole = size | 0;
  let fraction = (size - whole) * 1000 + 0.5 | 0;
  if (size !== whole && (size >= 2 ** 31 || (whole * 1000 + fraction) / 1000 !== size)) {
    return putAscii(buffer, `${value}`);
  }
  const bytes = buffer.reserve(SLACK);
  if (value < 0) bytes[buffer.length++] = MINUS;
  putDigits(buffer, whole, 1);
  if (fraction === 0) return;
  bytes[buffer.length++] = DOT;
  let places = 3;
  for (; fraction % 10 === 0; places--) fraction = fraction / 10 | 0;
  putDigits(buffer, fraction, places);
}

function keyChunk(key: Key): Chunk {
  return (key.json ??= chunk(`${safeJson(key.name)}:`, STANDARD_KEYS.includes(key.name))) as Chunk;
}

// The open brackets and the fields' names of the line being written. Nothing here runs user code,
// so one of each serves every call.
const closers: number[] = [];
const names: string[] = [];

/** Writes the members on `tape`, and returns the count of fields so far, or -1 to decline. */
function putTape(buffer: ByteBuffer, tape: Tape, fields: number): number {
  let depth = 0;
  let comma = true;
  for (let at = 0; at < tape.length; at++) {
    const item = tape[at];
    if (typeof item === "symbol" && item === END) {
      putByte(buffer, closers[--depth]);
      comma = true;
      continue;
    }
    if (comma) putByte(buffer, COMMA);
    comma = true;
    if (typeof item === "string") putText(buffer, item);
    else if (typeof item === "number") putNumber(buffer, item);
    else if (typeof item === "object" && item !== null) {
      // A name that was changed may now equal another in its object.
      if (!item.cached) return -1;
      const key = keyChunk(item);
      if (depth === 0) {
        if (key.reserved || fields === MOST_FIELDS) return -1;
        for (let i = 0; i < fields; i++) if (names[i] === item.name) return -1;
        names[fields++] = item.name;
      }
      putChunk(buffer, key);
      comma = false;
    } else if (item === OBJECT || item === ARRAY) {
      putByte(buffer, item === OBJECT ? OPEN_OBJECT : OPEN_ARRAY);
      closers[depth++] = item === OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
      comma = false;
    } else putAscii(buffer, item === null ? "null" : item ? "true" : "false");
  }
  return fields;
}

/** How many loggers' names an encoder remembers for each level. */
const CACHED_NAMES = 256;

/**
 * Makes a function that appends an entry and `eol` to a buffer. Where it declines, it leaves the
 * buffer as it was and returns false.
 */
export function entryEncoder(eol: string): (entry: Entry, buffer: ByteBuffer) => boolean {
  const heads = LEVELS.map(() => new Map<string, Chunk>());
  const [seqKey, end] = [chunk(`,"seq":`), chunk(`}${eol}`)];
  // The start of the second that `opening` spells out.
  let second = NaN;
  let opening = end;

  function headOf({ rank, name }: Entry): Chunk {
    let head = heads[rank].get(name);
    if (head) return head;
    if (heads[rank].size === CACHED_NAMES) heads[rank].clear();
    head = chunk(`Z","level":"${LEVELS[rank]}","logger":${safeJson(name)},"msg":`);
    heads[rank].set(name, head);
    return head;
  }

  return (entry, buffer): boolean => {
    const { bound, scoped, source } = entry;
    if (scoped.unset.length > 0 && bound.tape.length > 0) return false;
    const start = buffer.length;
    const time = Math.floor(entry.time);
    if (!(time >= second && time < second + 1000)) {
      second = Math.floor(time / 1000) * 1000;
      opening = chunk(`{"time":"${isoTime(time).slice(0, -4)}`);
    }
    putChunk(buffer, opening);
    putDigits(buffer, time - second | 0, 3);
    putChunk(buffer, headOf(entry));
    putText(buffer, entry.message);
    putChunk(buffer, seqKey);
    putNumber(buffer, entry.seq);
    if (source) buffer.appendText(`,"source":${safeJson(source)}`);
    let fields = putTape(buffer, bound.tape, 0);
    if (fields >= 0) fields = putTape(buffer, scoped.tape, fields);
    if (fields >= 0) fields = putTape(buffer, entry.tape, fields);
    if (fields >= 0) putChunk(buffer, end);
    else buffer.length = start;
    return fields >= 0;
  };
}
