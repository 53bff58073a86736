import type { Logger } from "../contracts/api.ts";
import { FATAL, ranksFrom } from "../contracts/levels.ts";
import type { LogRecord } from "../contracts/record.ts";
import type { SinkLike } from "../contracts/sink.ts";
import { stateOf } from "../core/logger.ts";
import { logCrash, replayEverything } from "../core/pipeline.ts";
import type { Handler, LoggerState } from "../core/state.ts";
import { subscribe } from "../core/tree.ts";
import type { Entry } from "../memory/entry.ts";
import { descriptorOf } from "../runtime/descriptors.ts";
import { whenReplaced } from "../runtime/reload.ts";
import { sharedState } from "../runtime/shared.ts";
import { type Crash, onUncaught } from "../runtime/uncaught.ts";
import { destinationOf } from "../sinks/destinations.ts";
import { Check } from "../util/options.ts";

/** The same for two sinks that write to one place. Where that is unknown, the sink itself. */
function placeOf(sink: SinkLike): unknown {
  const name = destinationOf(sink);
  const fd = name?.startsWith("/") ? descriptorOf(name) : undefined;
  if (fd === 1) return "stdout";
  if (fd === 2) return "stderr";
  return name ?? sink;
}

/** Each tree has records of its own, also one that leaves the crash itself to another. */
function replayOwn(state: LoggerState): void {
  replayEverything(state);
  // A batch that waited would come after the crash, if another tree logs that.
  for (const handler of state.tree.handlers) {
    if (destinationOf(handler.sink) !== undefined) handler.flush(0);
  }
}

/** Logs the crash where nobody has yet, and returns the sinks that levels and filters let it reach. */
function logToNewPlaces(state: LoggerState, message: string, crash: Crash): SinkLike[] {
  const entries: Entry[] = [];
  const unsubscribe = subscribe(state.tree, {
    ranks: () => ranksFrom(FATAL),
    write: (entry) => void entries.push(entry),
    close(): void {},
  });
  const isNew = (sink: SinkLike): boolean => !crash.destinations.has(placeOf(sink));
  logCrash(state, message, crash.error, isNew);
  unsubscribe();
  const reached = entries.flatMap((entry) => (entry.sent ?? []) as Handler[]);
  // If the process lives on, no later backtrace may repeat it.
  for (const handler of state.tree.handlers.filter(({ sink }) => !isNew(sink))) {
    for (const entry of entries) handler.markSent(entry);
  }
  return reached.map(({ sink }) => sink);
}

function logOnce(state: LoggerState, crash: Crash): void {
  const message = crash.kind === "error" ? "uncaught error" : "unhandled rejection";
  // A default tree may forward to that of another copy, which may be about to log this crash too.
  const shared = sharedState();
  const { receive } = shared;
  let forwarded: object | undefined;
  shared.receive = receive && ((record): void => {
    if ((record as LogRecord).message === message) forwarded = record;
    else receive(record);
  });
  const sinks = logToNewPlaces(state, message, crash);
  shared.receive = receive;
  if (!forwarded) {
    for (const sink of sinks) crash.destinations.add(placeOf(sink));
    return;
  }
  crash.defer(() => {
    if (crash.destinations.size === 0) receive?.(forwarded as object);
    crash.destinations.add(receive);
  });
}

/**
 * Logs an uncaught error or an unhandled rejection as fatal, after every recent record that was
 * not yet written, from any scope. The crash and its exit status stay as they were. Returns a
 * function that undoes it.
 *
 * Loggers that share a file or a standard stream log the crash there once between them. Under
 * `bun --hot`, a call after a reload undoes those before the reload.
 *
 * ```ts
 * import { captureUncaught, createLogger } from "@treering/log";
 *
 * const undo = captureUncaught(createLogger());
 * undo();
 * ```
 */
export function captureUncaught(log: Logger): () => void {
  const state = stateOf(log, new Check("capture uncaught errors"));
  const stop = onUncaught((crash) => {
    replayOwn(state);
    crash.defer(() => logOnce(state, crash));
  });
  const forget = whenReplaced("uncaught", stop);
  return (): void => {
    stop();
    forget();
  };
}
