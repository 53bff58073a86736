import type { StreamOptions } from "../contracts/api.ts";
import { type LogRecord, lossRecord, recordOf } from "../contracts/record.ts";
import { viewOf } from "../core/query.ts";
import { guarded, report } from "../core/report.ts";
import { lineage } from "../core/scope.ts";
import type { LoggerState, ScopeState } from "../core/state.ts";
import { subscribe } from "../core/tree.ts";
import type { Entry } from "../memory/entry.ts";
import { copyStrings } from "../memory/copy_strings.ts";
import { isWorkers } from "../runtime/host.ts";
import { after } from "../runtime/timers.ts";
import { Check } from "../util/options.ts";
import { newest, Ring } from "../util/ring.ts";

/** How often a reader on Workers looks for records. */
const POLL_MS = 50;

/** A queue holds this much for each record of its capacity, and never less than the minimum. */
const BYTES_PER_RECORD = 16_384;
const MIN_QUEUE_BYTES = 16_777_216;

/** An entry behind this many others may wait long, so its strings are copied. */
const SHORT_QUEUE = 32;

/**
 * A live stream of the records that `state` sees. In a closed tree it has only its history.
 * `toRecord` is called as the reader takes each entry, which is after the sinks have had their
 * turn.
 *
 * On Workers one request must not touch another's stream, signal or timer. There a log call only
 * fills the queue, and the reader polls it.
 */
export function openTail(
  state: LoggerState,
  options: StreamOptions,
  toRecord: (entry: Entry) => LogRecord = recordOf,
): ReadableStream<LogRecord> {
  const { tree, scope } = state;
  const check = new Check("open the stream");
  const view = viewOf(state, options, check, ["history", "signal", "capacity", "stallTimeout"]);
  const { history = 0, signal, capacity = 1000, stallTimeout = 30_000 } = options;
  const stallMs = check.duration("stallTimeout", stallTimeout, 1);
  check.count("capacity", capacity);
  check.count("history", history, 0);
  if (signal && !signal.addEventListener) check.fail("signal", "an AbortSignal", signal);

  const maxBytes = Math.max(MIN_QUEUE_BYTES, BYTES_PER_RECORD * capacity);
  const queue = new Ring<Entry>(capacity, maxBytes, () => dropped++);
  // The history, newest first for `pop`. It is apart from the queue, which it could overflow.
  const past = history > 0 ? newest(view.entries(), history).slice(0, view.limit).reverse() : [];
  const polls = isWorkers();
  let remaining = view.limit - past.length;
  let dropped = 0;
  let ended = false;
  let controller: ReadableStreamDefaultController<LogRecord>;
  let failure: Error | undefined;
  let fullSince: number | undefined;
  let cancelStallTimer: (() => void) | undefined;
  let wake: (() => void) | undefined;

  function close(): void {
    ended = true;
    unsubscribe();
    if (!polls) signal?.removeEventListener("abort", close);
    cancelStallTimer?.();
    wake?.();
  }

  function dropReader(): void {
    const missed = dropped + queue.length + past.length;
    queue.take();
    past.length = 0;
    failure = new Error(`Cannot stream: the reader stalled and missed ${missed} records`);
    close();
    if (!polls) controller.error(failure);
    report(tree, failure);
  }

  function watchForStall(): void {
    fullSince ??= Date.now();
    if (!polls) cancelStallTimer ??= after(stallMs, dropReader, "weak");
    else if (Date.now() - fullSince >= stallMs) dropReader();
  }

  function write(entry: Entry, from: ScopeState): void {
    if (scope && !lineage(from).includes(scope)) return;
    if (!guarded(tree, () => view.test(entry))) return;
    if (queue.length >= SHORT_QUEUE) copyStrings(entry);
    queue.push(entry);
    wake?.();
    remaining--;
    if (remaining === 0) close();
    // A queue that is full by bytes shows it by dropping.
    else if (queue.length === capacity || dropped > 0) watchForStall();
  }

  function take(): LogRecord | undefined {
    cancelStallTimer?.();
    cancelStallTimer = fullSince = undefined;
    if (failure) throw failure;
    if (dropped > 0 && past.length === 0) {
      const { time, seq } = queue.at(0);
      const loss = lossRecord(dropped, time, seq - 1);
      dropped = 0;
      return loss;
    }
    const entry = past.pop() ?? queue.shift();
    return entry && toRecord(entry);
  }

  function waitForMore(): Promise<void> {
    return new Promise((resolve) => {
      if (polls) after(POLL_MS, resolve, "strong");
      else wake = resolve;
    });
  }

  signal?.addEventListener("abort", close);
  const unsubscribe = subscribe(tree, { ranks: view.ranks, write, close });
  if (signal?.aborted || remaining === 0 || tree.closed) close();

  return new ReadableStream<LogRecord>({
    start(given): void {
      controller = given;
    },
    async pull(): Promise<void> {
      let record = take();
      while (!record && !ended) {
        await waitForMore();
        record = take();
      }
      // After a cancel, `enqueue` and `close` throw, and the cancelled stream ignores that.
      if (record) controller.enqueue(record);
      else controller.close();
    },
    cancel: close,
  }, { highWaterMark: 0 });
}
