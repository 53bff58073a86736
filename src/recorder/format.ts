// The layout of a ring file, which docs/recorder.md also gives. Released files stay readable, so
// any change but a use of the spare bytes needs a new version. Numbers are little-endian.
//
// After the header come two halves, which are filled in turns with frames. Nothing points at the
// newest frame: each proves and orders itself, so one write is all that a record takes.

/** What a ring file starts with. The first byte is not text, so no log file starts so. */
export const MAGIC: readonly number[] = [0x89, 0x54, 0x52, 0x52, 0x49, 0x4e, 0x47, 0x0a];
export const VERSION = 1;

export const HEADER_BYTES = 128;
export const SMALLEST_FILE = 4096;
export const LARGEST_FILE = 268_435_456;

/**
 * Where the parts of the header are. All before the status stays as it is in every version, so that
 * an older release in the same folder can tell whether the owner lives.
 */
export const VERSION_AT = 8;
const IDENTITY_AT = 12;
const IDENTITY_BYTES = 36;
export const STATUS_AT = 48;
const STATUS_BYTES = 28;
export const TALLY_AT = 76;
const TALLY_BYTES = 12;

/** A frame: checksum, length (3 bytes), kind (1), turn, work; then its text, padded with spaces. */
export const FRAME_BYTES = 16;
export const LENGTH_AT = 4;
export const KIND_AT = 7;
export const TURN_AT = 8;
export const WORK_AT = 12;
export const LONGEST_TEXT = 0xff_ffff;
export const SPACE = 0x20;

// The kinds of frame. JSON text has no byte below a space, so no logged value can pass for a frame.
/** The text is a line of default JSON. */
export const RECORD = 1;
/** The text is a `WorkNote`. Each turn starts by repeating those of the work that is still open. */
export const BEGAN = 2;
/** There is no text. */
export const ENDED = 3;

/** The `work` of a record in no scope. Requests and tasks are numbered from 1. */
export const OUTSIDE = 0;
/** The `work` of a record in a scope that is part of no request or task. */
export const OTHER_SCOPE = 0xffff_ffff;

export interface WorkNote {
  /** When the work began, in epoch milliseconds. */
  readonly start: number;
  /** The work's ids, and its method and path or its task. */
  readonly work: Readonly<Record<string, string>>;
}

/** The part of the header that is written once. */
export interface Identity {
  /** The size of the file. */
  readonly size: number;
  readonly pid: number;
  /** 0 on the main thread. */
  readonly thread: number;
  /** Which pid namespace and which boot of which machine `pid` belongs to; 0 if unknown. */
  readonly pidSpace: number;
  readonly boot: number;
  /** Epoch milliseconds. */
  readonly startedAt: number;
}

/** The part of the header that its owner keeps up to date. */
export interface Status {
  /** The owner is ending in order, or has logged why it crashes: there is nothing to recover. */
  readonly explained: boolean;
  /** How many requests and tasks are open, if that is more than the ring can name; or else 0. */
  readonly open: number;
  /** When this was written, in epoch milliseconds. */
  readonly seenAt: number;
  /** The memory that the process held, in bytes. */
  readonly rss: number;
}

/** The part of a dead ring's header that those who report the death keep up to date. */
export interface Tally {
  /** How many times the report has been started. */
  readonly tries: number;
  /** How many earlier deaths were given up. This ring's report carries their count. */
  readonly givenUp: number;
}

export const CHECKSUM_SEED = 0x5452_5247;

/** One step of the checksum. The multiplication does not wait for the step before. */
export function mix(sum: number, word: number): number {
  return (((sum << 7) | (sum >>> 25)) + Math.imul(word, 0x9e37_79b1 | 0)) | 0;
}

/** The checksum for a block, which starts with it and is a whole number of 32-bit words. */
export function checksum(data: DataView, start: number, end: number): number {
  let sum = CHECKSUM_SEED;
  for (let at = start + 4; at < end; at += 4) sum = mix(sum, data.getInt32(at, true));
  return sum;
}

export function isIntact(data: DataView, start: number, end: number): boolean {
  return data.getInt32(start, true) === checksum(data, start, end);
}

/** The bytes that a frame with `length` bytes of text takes. */
export function frameSize(length: number): number {
  return (FRAME_BYTES + length + 3) & ~3;
}

/** The size of each half of a file of `size` bytes. */
export function halfSize(size: number): number {
  return Math.floor((size - HEADER_BYTES) / 8) * 4;
}

function block(size: number, fill: (data: DataView) => void): Uint8Array {
  const data = new DataView(new ArrayBuffer(size));
  fill(data);
  data.setInt32(0, checksum(data, 0, size), true);
  return new Uint8Array(data.buffer);
}

/** The header up to the status. */
export function encodeIdentity(identity: Identity): Uint8Array {
  const bytes = new Uint8Array(STATUS_AT);
  bytes.set(MAGIC);
  new DataView(bytes.buffer).setUint32(VERSION_AT, VERSION, true);
  const fields = block(IDENTITY_BYTES, (data) => {
    data.setUint32(4, identity.size, true);
    data.setUint32(8, identity.pid, true);
    data.setUint32(12, identity.thread, true);
    data.setUint32(16, identity.pidSpace, true);
    data.setUint32(20, identity.boot, true);
    data.setFloat64(28, identity.startedAt, true);
  });
  bytes.set(fields, IDENTITY_AT);
  return bytes;
}

/** The identity in `header`, or `undefined` if it is damaged. */
export function decodeIdentity(header: DataView): Identity | undefined {
  if (!isIntact(header, IDENTITY_AT, IDENTITY_AT + IDENTITY_BYTES)) return undefined;
  return {
    size: header.getUint32(IDENTITY_AT + 4, true),
    pid: header.getUint32(IDENTITY_AT + 8, true),
    thread: header.getUint32(IDENTITY_AT + 12, true),
    pidSpace: header.getUint32(IDENTITY_AT + 16, true),
    boot: header.getUint32(IDENTITY_AT + 20, true),
    startedAt: header.getFloat64(IDENTITY_AT + 28, true),
  };
}

export function encodeStatus(status: Status): Uint8Array {
  return block(STATUS_BYTES, (data) => {
    data.setUint32(4, Number(status.explained), true);
    data.setFloat64(8, status.seenAt, true);
    data.setFloat64(16, status.rss, true);
    data.setUint32(24, status.open, true);
  });
}

/** The status in `header`, or `undefined` if it is damaged or was only half written. */
export function decodeStatus(header: DataView): Status | undefined {
  if (!isIntact(header, STATUS_AT, STATUS_AT + STATUS_BYTES)) return undefined;
  return {
    explained: (header.getUint32(STATUS_AT + 4, true) & 1) === 1,
    seenAt: header.getFloat64(STATUS_AT + 8, true),
    rss: header.getFloat64(STATUS_AT + 16, true),
    open: header.getUint32(STATUS_AT + 24, true),
  };
}

export function encodeTally(tally: Tally): Uint8Array {
  return block(TALLY_BYTES, (data) => {
    data.setUint32(4, tally.tries, true);
    data.setUint32(8, tally.givenUp, true);
  });
}

/** The tally in `header`, or zeros if none has been written. */
export function decodeTally(header: DataView): Tally {
  if (!isIntact(header, TALLY_AT, TALLY_AT + TALLY_BYTES)) return { tries: 0, givenUp: 0 };
  return {
    tries: header.getUint32(TALLY_AT + 4, true),
    givenUp: header.getUint32(TALLY_AT + 8, true),
  };
}
