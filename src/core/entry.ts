import type { Source } from "../capture/call_site.ts";
import type { Capture } from "../capture/capture.ts";
import { type Tape, unpack } from "../capture/tape.ts";
import { type Bound, mergeFields } from "./fields.ts";
import { LEVELS } from "./levels.ts";
import type { LogRecord } from "./record.ts";

/** What a record weighs in a ring, apart from its message and fields. */
const OVERHEAD = 64;

/**
 * A record as the rings keep it. The public `LogRecord` is built when something asks for it.
 *
 * Not an object literal: once many from one literal have lived long, as they do in open scopes,
 * V8 allocates all later ones in its old space, and every log call slows down.
 */
export class Entry {
  declare readonly time: number;
  declare seq: number;
  declare readonly rank: number;
  declare readonly name: string;
  declare readonly message: string;
  /** The logger's fields, the scope's, and the call's. */
  declare readonly bound: Bound;
  declare readonly scoped: Bound;
  declare readonly tape: Tape;
  declare readonly size: number;
  declare readonly source: Source | undefined;
  /** The sinks that have had it, if any. */
  declare sent: object[] | undefined;
  declare record: LogRecord | undefined;

  constructor(
    time: number,
    rank: number,
    name: string,
    message: string,
    bound: Bound,
    scoped: Bound,
    pass: Capture,
    source: Source | undefined,
  ) {
    this.time = time;
    this.seq = 0;
    this.rank = rank;
    this.name = name;
    this.message = message;
    this.bound = bound;
    this.scoped = scoped;
    this.tape = pass.tape;
    this.size = OVERHEAD + bound.size + scoped.size + pass.size;
    this.source = source;
    this.sent = this.record = undefined;
  }
}

export function recordOf(entry: Entry): LogRecord {
  if (entry.record) return entry.record;
  const { time, seq, source } = entry;
  const name = entry.name.toWellFormed();
  const message = entry.message.toWellFormed();
  const fields = unpack(entry.tape, mergeFields(entry.bound, entry.scoped));
  const record = {
    time,
    seq,
    level: LEVELS[entry.rank],
    name,
    message,
    fields,
  };
  return entry.record = source ? { ...record, source } : record;
}

export function markSent(entry: Entry, sink: object): void {
  entry.sent = entry.sent ? [...entry.sent, sink] : [sink];
}

export function bySeq(a: Entry, b: Entry): number {
  return a.seq - b.seq;
}
