import type { LogRecord } from "../core/record.ts";
import type { Sink, SinkHost, SinkStatus } from "../core/sink.ts";
import { isThenable, settledWithin } from "../util/promises.ts";

/** A sink counts as hung when none of its writes has settled for this long, or this many wait. */
const HUNG_MS = 5000;
const HUNG_WRITES = 100_000;

/** One side of a `fallbackSink`. Whatever it cannot deliver, however it says so, goes to `giveUp`. */
export class Leg {
  readonly sink: Sink;
  readonly #giveUp: (records: readonly LogRecord[]) => void;
  readonly #pending = new Set<Promise<void>>();
  #host: SinkHost | undefined;
  #failing = false;
  #progressAt = 0;
  /** Whether it works on after `write` returns, when the logger no longer mutes what it logs. */
  #async: boolean;

  constructor(sink: Sink, giveUp: (records: readonly LogRecord[]) => void) {
    this.sink = sink;
    this.#giveUp = giveUp;
    this.#async = sink.write.constructor.name === "AsyncFunction";
  }

  attach(host: SinkHost): void {
    this.#host = host;
    this.sink.attach?.({ ...host, undeliverable: this.#giveUp });
  }

  now(): number {
    return this.#host?.clock() ?? Date.now();
  }

  /** Whether it has stopped settling its writes. What it was given stays its own. */
  get hung(): boolean {
    const { size } = this.#pending;
    return size >= HUNG_WRITES || (size > 0 && this.now() - this.#progressAt >= HUNG_MS);
  }

  write(record: LogRecord): void {
    const fail = (error: unknown): void => {
      if (!this.#failing) this.#host?.report(error);
      this.#failing = true;
      this.#giveUp([record]);
    };
    if (this.hung) return fail(new Error("Cannot write to a sink: its writes do not settle"));
    try {
      const write = (): unknown => this.sink.write(record);
      const result = this.#async && this.#host ? this.#host.quietly(write) : write();
      if (!isThenable(result)) return void (this.#failing = false);
      this.#async = true;
      if (this.#pending.size === 0) this.#progressAt = this.now();
      const settled = Promise.resolve(result).finally(() => {
        this.#pending.delete(settled);
        this.#progressAt = this.now();
      }).then(() => void (this.#failing = false), fail);
      this.#pending.add(settled);
    } catch (error) {
      fail(error);
    }
  }

  /** What the sink says of itself. */
  claim(): SinkStatus {
    return this.guard(() => this.sink.status?.()) ?? { healthy: true, queued: 0 };
  }

  status(): SinkStatus {
    const { healthy, queued } = this.claim();
    return {
      healthy: healthy && !this.#failing && !this.hung,
      queued: Math.max(queued || 0, this.#pending.size),
    };
  }

  /**
   * Flushes or closes it once its writes have settled, and is a promise only if there is a wait.
   * A sink may give up just as `timeout` ends, so it can be waited for `grace` longer.
   */
  finish(method: "flush" | "close", timeout: number, grace: number = 0): Promise<void> | undefined {
    const left = countdown(timeout);
    const call = (): Promise<void> | undefined => {
      const deadline = { timeout: left() };
      const result = this.guard(() => this.sink[method]?.(deadline));
      if (!isThenable(result)) return undefined;
      const report = (error: unknown): void => this.#host?.report(error);
      return settledWithin(deadline.timeout + grace, [Promise.resolve(result).catch(report)]);
    };
    const waits = this.#pending.size > 0 && timeout > 0;
    return waits ? settledWithin(timeout, [...this.#pending]).then(call) : call();
  }

  guard<Result>(fn: () => Result): Result | undefined {
    try {
      return fn();
    } catch (error) {
      return void this.#host?.report(error);
    }
  }
}

/** A function that gives what is left of `timeout`. */
export function countdown(timeout: number): () => number {
  const end = Date.now() + timeout;
  return () => Math.max(0, end - Date.now());
}
