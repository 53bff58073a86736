import { isWithin, LEVELS } from "../core/levels.ts";
import type { LogRecord } from "../core/record.ts";
import {
  type Deadline,
  selection,
  type Sink,
  type SinkHost,
  type SinkLike,
  type SinkOptions,
  sinkOptions,
  type SinkStatus,
} from "../core/sink.ts";
import { isEnding } from "../runtime/exit.ts";
import { Check } from "../util/options.ts";
import { isThenable, settledWithin } from "../util/promises.ts";

/** Some sinks learn that they work again only by writing, so one that is down gets a trial record. */
const TRIAL_MS = 1000;
/** One that still has records queued has those to try with, and a trial record would only wait. */
const QUEUED_TRIAL_MS = 30_000;
/** A sink counts as hung when none of its writes has settled for this long, or this many wait. */
const HUNG_MS = 5000;
const HUNG_WRITES = 100_000;

/** One of the two sinks. Whatever it cannot deliver, however it says so, goes to `giveUp`. */
class Leg {
  readonly sink: Sink;
  readonly #giveUp: (records: readonly LogRecord[]) => void;
  readonly #pending = new Set<Promise<void>>();
  #host: SinkHost | undefined;
  #failing = false;
  #progressAt = 0;
  /** Whether any of its writes has returned a promise. */
  async = false;

  constructor(sink: Sink, giveUp: (records: readonly LogRecord[]) => void) {
    this.sink = sink;
    this.#giveUp = giveUp;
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
      const result = this.sink.write(record);
      if (!isThenable(result)) return void (this.#failing = false);
      this.async = true;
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

  /** Flushes or closes it once its writes have settled. Waits `timeout` at most, if at all. */
  finish(method: "flush" | "close", timeout: number): Promise<void> | undefined {
    const left = countdown(timeout);
    const call = (): Promise<void> | undefined => {
      const result = this.guard(() => this.sink[method]?.({ timeout: left() }));
      if (!isThenable(result)) return undefined;
      const report = (error: unknown): void => this.#host?.report(error);
      return settledWithin(left(), [Promise.resolve(result).catch(report)]);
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
function countdown(timeout: number): () => number {
  const end = Date.now() + timeout;
  return () => Math.max(0, end - Date.now());
}

function asSink(option: string, given: SinkLike, check: Check): Sink {
  const sink = (typeof given === "function" ? { write: given } : given) as Sink;
  if (typeof sink?.write === "function") return sink;
  return check.fail(option, "a function or an object with a write method", given);
}

/** Whether a record passes the options of the leg's own sink, which no logger sees. */
function selector(leg: Leg, check: Check): (record: LogRecord) => boolean {
  const { ranks = -1, names, replays } = selection(leg.sink, check);
  return (record) =>
    (record.backtrace ? replays : (ranks >> LEVELS.indexOf(record.level) & 1) === 1) &&
    (names?.some((name) => isWithin(record.name.toLowerCase(), name)) ?? true) &&
    (leg.guard(() => !leg.sink.filter || Boolean(leg.sink.filter(record))) ?? true);
}

/**
 * Writes to `primary`, and to `fallback` whatever the primary cannot deliver, until it recovers.
 * No record goes to both. The pair takes the records that the primary would, unless `options` say
 * otherwise, and is healthy while either sink is.
 *
 * ```ts
 * import { consoleSink, createLogger, fallbackSink } from "@treering/log";
 *
 * const broken = (): never => {
 *   throw new Error("the store is down");
 * };
 * const log = createLogger({ sinks: [fallbackSink(broken, consoleSink({ to: "stderr" }))] });
 * log.info("still written");
 * ```
 */
export function fallbackSink(
  primary: SinkLike,
  fallback: SinkLike,
  options: SinkOptions = {},
): Sink {
  const check = new Check("create the fallback sink");
  const own = sinkOptions(options, [], check);
  const first = new Leg(asSink("primary", primary, check), divert);
  const second = new Leg(asSink("fallback", fallback, check), drop);
  if (primary === fallback) check.fail("fallback", "another sink than the primary", fallback);
  const secondTakes = selector(second, check);
  let host: SinkHost | undefined;
  let triedAt: number | undefined;
  let announced = false;
  let closed = false;

  function drop(records: readonly LogRecord[]): void {
    host?.undeliverable(records);
  }

  function divert(records: readonly LogRecord[]): void {
    for (const record of records) {
      if (!closed && secondTakes(record)) second.write(record);
      else drop([record]);
    }
    // The fallback's own exit hook may have run before the primary's.
    if (isEnding()) second.finish("flush", 0);
  }

  function isFirstsTurn(): boolean {
    const { healthy, queued } = first.claim();
    if (healthy) triedAt = undefined;
    else {
      const now = first.now();
      const wait = queued > 0 ? QUEUED_TRIAL_MS : TRIAL_MS;
      if (Math.abs(now - (triedAt ??= now)) < wait) return false;
      triedAt = now;
    }
    return true;
  }

  return {
    level: own.level ?? first.sink.level,
    names: own.names ?? first.sink.names,
    filter: own.filter ?? first.sink.filter?.bind(first.sink),
    backtrace: own.backtrace ?? first.sink.backtrace,
    attach(given: SinkHost): void {
      host = given;
      closed = false;
      first.attach(given);
      second.attach(given);
    },
    write(record: LogRecord): void | Promise<void> {
      if (isFirstsTurn()) first.write(record);
      else divert([record]);
      // One promise tells the logger to mute what these sinks log later on. The real ones stay
      // here, or a hung primary would keep the logger from flushing the fallback.
      if (announced || !(first.async || second.async)) return;
      announced = true;
      return Promise.resolve();
    },
    // The primary gets only a share of the time, since it may use it all and then give up.
    flush({ timeout }: Deadline = { timeout: Infinity }): void | Promise<void> {
      const left = countdown(timeout);
      const flushing = first.finish("flush", timeout * 0.75);
      const early = second.finish("flush", timeout);
      return flushing
        ? flushing.then(() => early).then(() => second.finish("flush", left()))
        : early;
    },
    async close({ timeout }: Deadline = { timeout: Infinity }): Promise<void> {
      const left = countdown(timeout);
      await first.finish("close", timeout / 2);
      await second.finish("flush", left());
      closed = true;
      await second.finish("close", left());
    },
    status(): SinkStatus {
      const [one, two] = [first.status(), second.status()];
      return { healthy: one.healthy || two.healthy, queued: one.queued + two.queued };
    },
  };
}
