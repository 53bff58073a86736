import type { Check } from "../util/options.ts";
import { isThenable, settledWithin } from "../util/promises.ts";
import type { Entry } from "./entry.ts";
import { isWithin } from "./levels.ts";
import type { LogRecord } from "./record.ts";
import { type Selection, selection, type Sink, type SinkLike, type SinkStatus } from "./sink.ts";

/** What became of the records given to one sink. */
export interface SinkStats {
  /** Records that it delivered. */
  written: number;
  /** Records that it failed on or gave up. */
  dropped: number;
  /** Records that it is still working on. */
  queued: number;
  /** False while it cannot deliver. */
  healthy: boolean;
}

/** What an outlet needs of its tree. */
export interface OutletHost {
  now(): number;
  report(error: unknown, sink: SinkLike): void;
  /** Runs a sink's code, and the work that it starts if `async`, with its logging not written. */
  quietly<Result>(fn: () => Result, async?: boolean): Result;
}

/** Past this many unsettled writes a sink counts as hung, and gets no more until some settle. */
const MAX_PENDING = 100_000;

/** The tree's side of one sink: it contains the sink's failures, and keeps its books. */
export class Outlet {
  /** The sink as the user gave it. */
  readonly given: SinkLike;
  readonly selection: Selection;
  readonly #sink: Sink;
  readonly #host: OutletHost;
  readonly #pending = new Set<Promise<void>>();
  #async: boolean;
  #failing = false;
  #handed = 0;
  #dropped = 0;
  #droppedAtFlush = 0;

  constructor(given: SinkLike, host: OutletHost, check: Check) {
    const sink = (typeof given === "function" ? { write: given } : given) as Sink;
    if (typeof sink?.write !== "function") {
      check.fail("a sink", "a function or an object with a write method", given);
    }
    this.given = given;
    this.selection = selection(sink, check);
    this.#sink = sink;
    this.#host = host;
    this.#async = sink.write.constructor.name === "AsyncFunction";
  }

  attach(): void {
    this.#sink.attach?.({
      clock: (): number => this.#host.now(),
      report: (error: unknown): void => this.#report(error),
      quietly: <Result>(fn: () => Result): Result => this.#host.quietly(fn, true),
      undeliverable: (records: readonly LogRecord[]): void => {
        this.#dropped += records.length;
      },
    });
  }

  /** Whether the sink's `names` cover logger `name`. */
  covers(name: string): boolean {
    const { names } = this.selection;
    return names === undefined || names.some((each) => isWithin(name.toLowerCase(), each));
  }

  /** Whether a replay would bring `entry` here, its filter aside. */
  isOwed(entry: Entry): boolean {
    return this.selection.replays && !entry.wentTo(this) && this.covers(entry.name);
  }

  /** Whether `entry` passes the sink's filter. One that throws lets it pass, so nothing is lost. */
  passes(entry: Entry): boolean {
    try {
      return this.#sink.filter === undefined || this.#sink.filter(entry.record);
    } catch (error) {
      this.#report(error);
      return true;
    }
  }

  /** Hands `entry` to the sink, as `replayed` if that is given. The caller has muted the tree. */
  write(entry: Entry, replayed?: LogRecord): void {
    entry.markSent(this);
    this.#handed++;
    try {
      if (this.#pending.size >= MAX_PENDING) {
        throw new Error(`Cannot write to a sink: ${MAX_PENDING} of its writes have not settled`);
      }
      const record = replayed ?? entry.record;
      const result = this.#async ? this.#writeQuietly(record) : this.#sink.write(record);
      if (isThenable(result)) this.#track(result);
      else this.#failing = false;
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Settles when the writes so far are done and the sink has flushed. Never rejects. */
  flush(timeout: number): unknown {
    const flush = (): unknown => this.#call(() => this.#sink.flush?.({ timeout }));
    return this.#pending.size > 0 ? Promise.all(this.#pending).then(flush) : flush();
  }

  async close(timeout: number): Promise<void> {
    const start = Date.now();
    const flushed = this.flush(timeout);
    if (isThenable(flushed)) await settledWithin(timeout, [flushed]);
    const left = Math.max(0, timeout - (Date.now() - start));
    await settledWithin(left, [this.#call(() => this.#sink.close?.({ timeout: left }))]);
  }

  /** Records that are still queued, or were dropped since the last call. */
  undelivered(): number {
    const count = this.stats().queued + this.#dropped - this.#droppedAtFlush;
    this.#droppedAtFlush = this.#dropped;
    return count;
  }

  stats(): SinkStats {
    const status = this.#call(() => this.#sink.status?.()) as SinkStatus | undefined;
    // A sink with both kinds of account has the same records in each.
    const queued = Math.max(this.#pending.size, status?.queued || 0);
    const dropped = this.#dropped;
    const written = Math.max(0, this.#handed - dropped - queued);
    return { written, dropped, queued, healthy: !this.#failing && status?.healthy !== false };
  }

  #writeQuietly(record: LogRecord): unknown {
    return this.#host.quietly(() => this.#sink.write(record), true);
  }

  #track(result: PromiseLike<unknown>): void {
    this.#async = true;
    const settled = Promise.resolve(result).then(() => {
      this.#pending.delete(settled);
      this.#failing = false;
    }, (error) => {
      this.#pending.delete(settled);
      this.#fail(error);
    });
    this.#pending.add(settled);
  }

  #call(method: () => unknown): unknown {
    const report = (error: unknown): void => this.#report(error);
    try {
      const result = this.#host.quietly(method, this.#async);
      return isThenable(result) ? Promise.resolve(result).catch(report) : result;
    } catch (error) {
      return report(error);
    }
  }

  #fail(error: unknown): void {
    this.#failing = true;
    this.#dropped++;
    this.#report(error);
  }

  #report(error: unknown): void {
    this.#host.report(error, this.given);
  }
}
