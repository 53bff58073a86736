import type { Entry } from "../memory/entry.ts";
import type { LoggerState, Subscriber } from "../core/state.ts";
import type { StreamOptions } from "../core/api.ts";
import { viewOf } from "../core/query.ts";
import { type LogRecord, lossRecord, recordOf } from "../core/record.ts";
import { lineage } from "../core/scope.ts";
import { guarded, report } from "../core/tree.ts";
import { isWorkers } from "../runtime/host.ts";
import { after } from "../runtime/timers.ts";
import { Check } from "../util/options.ts";
import { newest, Ring } from "../util/ring.ts";

/** How often a reader on Workers looks for records. */
const POLL_MS = 50;

/**
 * A live stream of the records that `state` sees. In a closed tree it has only its history.
 *
 * On Workers one request must not touch another's stream, signal or timer. There a log call only
 * fills the queue, and the reader polls it.
 */
export function openTail(state: LoggerState, options: StreamOptions): ReadableStream<LogRecord> {
  const { tree, scope } = state;
  const check = new Check("open the stream");
  const view = viewOf(state, options, check, ["history", "signal", "capacity", "stallTimeout"]);
  const { history = 0, signal, capacity = 1000, stallTimeout = 30_000 } = options;
  const patience = check.duration("stallTimeout", stallTimeout, 1);
  const queue = new Ring<Entry>(check.count("capacity", capacity), Infinity, () => dropped++);
  // Apart from the queue, so that a long history cannot overflow it.
  const past = newest(check.count("history", history, 0) ? view.entries() : [], history).slice(
    0,
    view.limit,
  )
    .reverse();
  const polls = isWorkers();
  let remaining = view.limit - past.length;
  let dropped = 0;
  let ended = false;
  let controller: ReadableStreamDefaultController<LogRecord>;
  let failure: Error | undefined;
  let fullSince = 0;
  let unstall: (() => void) | undefined;
  let wake: (() => void) | undefined;

  function close(): void {
    ended = true;
    tree.subscribers = tree.subscribers.filter((each) => each !== subscriber);
    tree.version++;
    if (!polls) signal?.removeEventListener("abort", close);
    unstall?.();
    wake?.();
  }

  function drop(): void {
    const missed = dropped + queue.take().length + past.splice(0).length;
    failure = new Error(
      `Cannot stream: the reader stalled and missed ${missed} records`,
    );
    close();
    if (!polls) controller.error(failure);
    report(tree, failure);
  }

  const subscriber: Subscriber = {
    ranks: view.ranks,
    write(entry, from): void {
      if ((scope && !lineage(from).includes(scope)) || !guarded(tree, () => view.test(entry))) {
        return;
      }
      queue.push(entry);
      wake?.();
      if (--remaining === 0) close();
      else if (queue.length === capacity) {
        fullSince ||= Date.now();
        if (!polls) unstall ??= after(patience, drop, "weak");
        else if (Date.now() - fullSince >= patience) drop();
      }
    },
    close,
  };

  function take(): LogRecord | undefined {
    unstall?.();
    unstall = undefined;
    fullSince = 0;
    if (failure) throw failure;
    const entry = past.pop() ?? (dropped ? undefined : queue.shift());
    if (entry || !dropped) return entry && recordOf(entry);
    const { time, seq } = queue.at(0);
    const loss = lossRecord(dropped, time, seq - 1);
    dropped = 0;
    return loss;
  }

  if (signal && !signal.addEventListener) check.fail("signal", "an AbortSignal", signal);
  signal?.addEventListener("abort", close);
  tree.subscribers = [...tree.subscribers, subscriber];
  tree.version++;
  if (signal?.aborted || remaining === 0 || tree.closed) close();

  return new ReadableStream<LogRecord>({
    start: (given) => void (controller = given),
    async pull(): Promise<void> {
      let record: LogRecord | undefined;
      while (!(record = take()) && !ended) {
        await new Promise<void>((resolve) =>
          polls ? after(POLL_MS, resolve, "strong") : wake = resolve
        );
      }
      // After a cancel either of these throws, which a closed stream ignores.
      if (record) controller.enqueue(record);
      else controller.close();
    },
    cancel: close,
  }, { highWaterMark: 0 });
}
