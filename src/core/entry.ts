import type { Source } from "../capture/call_site.ts";
import type { Capture } from "../capture/capture.ts";
import { type Tape, unpack } from "../capture/tape.ts";
import { type Bound, mergeFields } from "./fields.ts";
import { LEVELS } from "./levels.ts";
import type { LogRecord } from "./record.ts";

/** What a record weighs in a ring, apart from its message and fields. */
const OVERHEAD = 64;

/** A record as the rings keep it. The public `LogRecord` is built when something asks for it. */
export interface Entry {
  readonly time: number;
  seq: number;
  readonly rank: number;
  readonly name: string;
  readonly message: string;
  /** The logger's fields, the scope's, and the call's. */
  readonly bound: Bound;
  readonly scoped: Bound;
  readonly tape: Tape;
  readonly size: number;
  readonly source: Source | undefined;
  /** The sinks that have had it, if any. */
  sent: object[] | undefined;
  record: LogRecord | undefined;
}

export function newEntry(
  time: number,
  rank: number,
  name: string,
  message: string,
  bound: Bound,
  scoped: Bound,
  pass: Capture,
  source: Source | undefined,
): Entry {
  const size = OVERHEAD + bound.size + scoped.size + pass.size;
  const { tape } = pass;
  const seq = 0, sent = undefined, record = undefined;
  return {
    time,
    seq,
    rank,
    name,
    message,
    bound,
    scoped,
    tape,
    size,
    source,
    sent,
    record,
  };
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
