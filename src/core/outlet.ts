import type { Check } from "../util/options.ts";
import { isThenable } from "../util/promises.ts";
import { type Entry, markSent, recordOf } from "./entry.ts";
import { isWithin } from "./levels.ts";
import type { LogRecord } from "./record.ts";
import { ENTRY_WRITERS, selection, type Sink, type SinkLike, type SinkStatus } from "./sink.ts";
import { guarded, isAsync, now, quietly, report, type Tree } from "./tree.ts";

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

/** The tree's side of one sink: it contains the sink's failures, and keeps its books. */
export interface Outlet {
  /** The sink as the user gave it. */
  readonly sink: SinkLike;
  /** One bit for each rank that it takes, or `undefined` to follow the logger. */
  readonly ranks: number | undefined;
  attach(): void;
  /** Whether the sink's `names` cover logger `name`. */
  covers(name: string): boolean;
  /** Whether a replay would bring `entry` here, its filter aside. */
  isOwed(entry: Entry): boolean;
  /** Whether `entry` passes the sink's filter. One that throws lets it pass, so nothing is lost. */
  filter(entry: Entry): boolean;
  /** Hands `entry` to the sink, as `replayed` if that is given. The caller has muted the tree. */
  write(entry: Entry, replayed?: LogRecord): void;
  /** Flushes once the writes so far are done. A promise that it returns never rejects. */
  flush(timeout: number): unknown;
  close(timeout: number): unknown;
  stats(): SinkStats;
  /** Records that are still queued, or were dropped since the last call. */
  undelivered(): number;
}

/** Past this many unsettled writes a sink counts as hung, and gets no more until some settle. */
const MAX_PENDING = 100_000;

export function newOutlet(tree: Tree, given: SinkLike, check: Check): Outlet {
  const sink = (typeof given === "function" ? { write: given } : given) as Sink;
  if (typeof sink?.write !== "function") {
    // A URL may hold credentials.
    const shown = typeof given === "string" ? (given as string).split("//")[0] : given;
    check.fail("a sink", "a function or an object with a write method", shown);
  }
  const { ranks, names, replays } = selection(sink, check);
  /** The unsettled writes since the last flush, and one promise for all those before it. */
  let waiting = new Set<unknown>();
  let pending = 0;
  const { write } = sink;
  const writeEntry = ENTRY_WRITERS.get(write);
  let async = isAsync(write);
  let healthy = true;
  let handed = 0;
  let dropped = 0;
  let droppedAtFlush = 0;

  const tell = (error: unknown): void => report(tree, error, given);
  const call = <Result>(fn: () => Result): Result | void => guarded(tree, fn, tell, async);

  function fail(error: unknown): void {
    healthy = false;
    dropped++;
    tell(error);
  }

  function send(record: LogRecord): void {
    if (pending === MAX_PENDING) {
      throw new Error("Cannot write: the sink stalled");
    }
    const result = quietly(tree, () => sink.write(record), async);
    if (!isThenable(result)) return void (healthy = true);
    async = true;
    const settled = Promise.resolve(result).then(() => healthy = true, fail)
      .then((): void => {
        pending--;
        waiting.delete(settled);
      });
    pending++;
    waiting.add(settled);
  }

  const outlet: Outlet = {
    sink: given,
    ranks,
    attach: () =>
      sink.attach?.({
        clock: () => now(tree),
        report: tell,
        quietly: (fn) => quietly(tree, fn, true),
        undeliverable: (records) => void (dropped += records.length),
      }),
    covers: (name) => names?.some((each) => isWithin(name, each)) ?? true,
    isOwed: (entry) => replays && !entry.sent?.includes(given) && outlet.covers(entry.name),
    filter: (entry) => !sink.filter || (call(() => !!sink.filter?.(recordOf(entry))) ?? true),
    write(entry, replayed): void {
      markSent(entry, given);
      handed++;
      try {
        if (writeEntry && !replayed && sink.write === write) writeEntry(entry);
        else send(replayed ?? recordOf(entry));
      } catch (error) {
        fail(error);
      }
    },
    flush(timeout): unknown {
      const flush = (): unknown => call(() => sink.flush?.({ timeout }));
      if (pending === 0) return flush();
      const all = Promise.all(waiting).then(Boolean);
      waiting = new Set([all]);
      return all.then(flush);
    },
    close: (timeout) => call(() => sink.close?.({ timeout })),
    stats(): SinkStats {
      const status = call(() => sink.status?.()) as SinkStatus | undefined;
      // A sink with both kinds of account has the same records in each.
      const queued = Math.max(pending, status?.queued || 0);
      const written = Math.max(0, handed - dropped - queued);
      return {
        written,
        dropped,
        queued,
        healthy: healthy && status?.healthy !== false,
      };
    },
    undelivered: () => {
      const fresh = dropped - droppedAtFlush;
      droppedAtFlush = dropped;
      return fresh + outlet.stats().queued;
    },
  };
  return outlet;
}
