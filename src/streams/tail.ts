import type { Entry } from "../core/entry.ts";
import { SILENT } from "../core/levels.ts";
import type { Origin } from "../core/pipeline.ts";
import { type Matcher, newest, type Query, QUERY_KEYS } from "../core/query.ts";
import { type LogRecord, lossRecord } from "../core/record.ts";
import type { ScopeState } from "../core/scope.ts";
import type { Subscriber } from "../core/tree.ts";
import { viewEntries, viewMatcher } from "../core/view.ts";
import { isWorkers } from "../runtime/host.ts";
import { after } from "../runtime/timers.ts";
import { Check, type Duration } from "../util/options.ts";
import { Ring } from "../util/ring.ts";

/** The options of `stream`. */
export interface StreamOptions extends Query {
  /** Starts with the last this many matching records. Default 0. */
  history?: number;
  /** Ends the stream. The reader still gets what was queued. */
  signal?: AbortSignal;
  /** How many records may wait for the reader before the oldest are dropped. Default 1,000. */
  capacity?: number;
  /** How long the queue may stay full before the stream errors. Default 30 seconds. */
  stallTimeout?: Duration;
}

/** How often a reader on Workers looks for records. */
const POLL_MS = 50;

/** The queue between the log calls and one stream's reader. */
class Tail implements Subscriber {
  readonly #origin: Origin;
  readonly #match: Matcher;
  /** Newest first. Apart from the queue, so that a long history cannot overflow it. */
  readonly #history: Entry[];
  readonly #queue: Ring<Entry>;
  readonly #stallTimeout: number;
  readonly #detach: () => void;
  #remaining: number;
  #dropped = 0;
  #stall: { since: number; cancel(): void } | undefined;
  #ended = false;
  #failure: Error | undefined;
  #wake: (() => void) | undefined;

  constructor(origin: Origin, options: StreamOptions) {
    const check = new Check("open the stream");
    check.keys("options", options, [
      ...QUERY_KEYS,
      "history",
      "signal",
      "capacity",
      "stallTimeout",
    ]);
    const { history = 0, signal, capacity = 1000, stallTimeout = 30_000 } = options;
    if (signal !== undefined && typeof signal?.addEventListener !== "function") {
      check.fail("signal", "an AbortSignal", signal);
    }
    this.#origin = origin;
    this.#match = viewMatcher(origin, options, check);
    this.#queue = new Ring(check.count("capacity", capacity), Infinity, () => this.#dropped++);
    this.#stallTimeout = check.duration("stallTimeout", stallTimeout, 1);
    const past = check.count("history", history, 0) > 0 ? viewEntries(origin, this.#match) : [];
    this.#history = newest(past, history).slice(0, this.#match.limit).reverse();
    this.#remaining = this.#match.limit - this.#history.length;
    const unsubscribe = origin.tree.subscribe(this);
    const end = (): void => this.end();
    signal?.addEventListener("abort", end);
    this.#detach = (): void => {
      unsubscribe();
      // Workers let only the request that made a signal touch it.
      if (!isWorkers()) signal?.removeEventListener("abort", end);
    };
    if (signal?.aborted || this.#remaining === 0) this.end();
  }

  rankFor(name: string): number {
    return this.#match.covers(name) ? this.#match.rank : SILENT;
  }

  offer(entry: Entry, scope: ScopeState): void {
    const own = this.#origin.scope;
    try {
      if ((own && !scope.lineage().includes(own)) || !this.#match.test(entry)) return;
    } catch (error) {
      return this.#origin.tree.report(error);
    }
    this.#queue.push(entry);
    this.#wake?.();
    if (--this.#remaining === 0) this.end();
    else if (!this.#queue.fits(0)) this.#whileFull();
  }

  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#detach();
    this.#unstall();
    this.#wake?.();
  }

  /** The next record, or `undefined` at the end. */
  async next(): Promise<LogRecord | undefined> {
    for (;;) {
      if (this.#failure) throw this.#failure;
      const record = this.#take();
      if (record || this.#ended) return record;
      await new Promise<void>((resolve) => {
        // On Workers, waking a reader from another request can kill the reader's request.
        if (isWorkers()) after(POLL_MS, resolve, "strong");
        else this.#wake = resolve;
      });
      this.#wake = undefined;
    }
  }

  #take(): LogRecord | undefined {
    this.#unstall();
    if (this.#history.length > 0) return this.#history.pop()?.record;
    if (this.#dropped === 0) return this.#queue.shift()?.record;
    const { time, seq } = this.#queue.at(0);
    const loss = lossRecord(this.#dropped, time, seq - 1);
    this.#dropped = 0;
    return loss;
  }

  // The clock is for Workers, where a timer dies with the request that happened to be logging.
  #whileFull(): void {
    this.#stall ??= {
      since: Date.now(),
      cancel: after(isWorkers() ? Infinity : this.#stallTimeout, () => this.#drop(), "weak"),
    };
    if (isWorkers() && Date.now() - this.#stall.since >= this.#stallTimeout) this.#drop();
  }

  #unstall(): void {
    this.#stall?.cancel();
    this.#stall = undefined;
  }

  #drop(): void {
    const lost = this.#dropped + this.#queue.take().length + this.#history.splice(0).length;
    this.#failure = new Error(
      `Cannot keep a stream open: its reader stalled for ${this.#stallTimeout} ms ` +
        `and missed ${lost} records`,
    );
    this.end();
    this.onDrop?.(this.#failure);
    this.#origin.tree.report(this.#failure);
  }

  /** Errors the stream at once, where its controller may be touched. */
  onDrop: ((error: Error) => void) | undefined;
}

/** A live stream of the records that `origin` sees. In a `closed` tree it has only its history. */
export function openTail(
  origin: Origin,
  options: StreamOptions,
  closed: boolean,
): ReadableStream<LogRecord> {
  const tail = new Tail(origin, options);
  if (closed) tail.end();
  let cancelled = false;
  return new ReadableStream<LogRecord>({
    start(controller): void {
      if (!isWorkers()) tail.onDrop = (error): void => controller.error(error);
    },
    async pull(controller): Promise<void> {
      const record = await tail.next();
      if (cancelled) return;
      if (record) controller.enqueue(record);
      else controller.close();
    },
    cancel(): void {
      cancelled = true;
      tail.end();
    },
  }, { highWaterMark: 0 });
}
