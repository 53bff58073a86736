import type { Source } from "../capture/call_site.ts";
import type { Capture } from "../capture/capture.ts";
import { type Tape, unpack } from "../capture/tape.ts";
import { type Bound, mergeFields } from "./fields.ts";
import { LEVELS } from "./levels.ts";
import type { LogRecord } from "./record.ts";

/** What a record weighs in a ring, apart from its message and fields. */
const OVERHEAD = 64;

/** One sink that has had an entry, and those before it. */
interface Receipt {
  readonly by: object;
  readonly earlier: Receipt | undefined;
}

/** A record as the rings keep it. The public `LogRecord` is built when something asks for it. */
export class Entry {
  readonly time: number;
  seq = 0;
  readonly rank: number;
  readonly name: string;
  readonly message: string;
  /** The logger's fields, the scope's, and the call's. */
  readonly bound: Bound;
  readonly scoped: Bound;
  readonly tape: Tape;
  readonly size: number;
  source: Source | undefined;
  #receipts: Receipt | undefined;
  #record: LogRecord | undefined;

  constructor(
    time: number,
    rank: number,
    name: string,
    message: string,
    bound: Bound,
    scoped: Bound,
    capture: Capture,
  ) {
    this.time = time;
    this.rank = rank;
    this.name = name;
    this.message = message;
    this.bound = bound;
    this.scoped = scoped;
    this.tape = capture.tape;
    this.size = OVERHEAD + bound.size + scoped.size + capture.size;
  }

  get record(): LogRecord {
    if (this.#record) return this.#record;
    const { time, seq, name, message, source } = this;
    const fields = unpack(this.tape, mergeFields(this.bound, this.scoped));
    const record = { time, seq, level: LEVELS[this.rank], name, message, fields };
    return this.#record = source ? { ...record, source } : record;
  }

  /** Whether any sink has had it. */
  get written(): boolean {
    return this.#receipts !== undefined;
  }

  wentTo(sink: object): boolean {
    let receipt = this.#receipts;
    while (receipt !== undefined && receipt.by !== sink) receipt = receipt.earlier;
    return receipt !== undefined;
  }

  markSent(sink: object): void {
    this.#receipts = { by: sink, earlier: this.#receipts };
  }
}

export function bySeq(a: Entry, b: Entry): number {
  return a.seq - b.seq;
}
