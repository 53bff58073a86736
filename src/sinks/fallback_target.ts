import type { LogRecord } from "../contracts/record.ts";
import type { Sink, SinkHost, SinkStatus } from "../contracts/sink.ts";
import { PendingWrites } from "../util/pending_writes.ts";
import { countdown, isThenable, settledWithin } from "../util/promises.ts";

/** A sink counts as hung when none of its writes has settled for this long. */
const HUNG_MS = 5000;

/**
 * Calls `fn` muted until it is done. `host.quietly` ends its mute only for a promise, and a
 * connection that `fn` opened may go on to call the app's own code.
 */
export function quietlyOn(host: SinkHost | undefined, fn: () => unknown): unknown {
  if (!host) return fn();
  let finish: (() => unknown) | undefined;
  const promise = host.quietly(() => {
    try {
      const result = fn();
      if (isThenable(result)) return result;
      finish = (): unknown => result;
    } catch (error) {
      finish = (): never => {
        throw error;
      };
    }
    return Promise.resolve();
  });
  return finish ? finish() : promise;
}

/** One side of a `fallbackSink`. Whatever it cannot deliver, however it says so, goes to `giveUp`. */
export class Target {
  readonly sink: Sink;
  readonly #giveUp: (records: readonly LogRecord[]) => void;
  readonly #pending = new PendingWrites();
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
    const { full, count } = this.#pending;
    return full || (count > 0 && this.now() - this.#progressAt >= HUNG_MS);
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
      const result = this.#async ? quietlyOn(this.#host, write) : write();
      if (!isThenable(result)) {
        this.#failing = false;
        return;
      }
      this.#async = true;
      if (this.#pending.count === 0) this.#progressAt = this.now();
      this.#pending.add(result, JSON.stringify(record).length, (failure) => {
        this.#progressAt = this.now();
        if (failure) fail(failure.error);
        else this.#failing = false;
      });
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
      queued: Math.max(queued || 0, this.#pending.count),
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
    const waits = this.#pending.count > 0 && timeout > 0;
    return waits ? settledWithin(timeout, [this.#pending.settled(timeout)]).then(call) : call();
  }

  guard<Result>(fn: () => Result): Result | undefined {
    try {
      return fn();
    } catch (error) {
      this.#host?.report(error);
      return undefined;
    }
  }
}
