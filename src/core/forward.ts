// A library may bring its own copy of this module. That copy has its own default tree, which until
// it is configured forwards its records to the one that the app has configured.

import { sharedState, sharedStateIfAny } from "../runtime/shared.ts";
import { findRank, ranksFrom, TRACE } from "./levels.ts";
import { addSink } from "./lifecycle.ts";
import { emit } from "./pipeline.ts";
import { type LogRecord, recordOf } from "./record.ts";
import type { Sink } from "./sink.ts";
import type { LoggerState, Tree } from "./state.ts";
import { guarded, subscribe } from "./tree.ts";

/** How many of the other copies' logger names keep their route. */
const CACHED_NAMES = 256;

/**
 * Sends the records of `tree` to the copy that is configured, or to `fallback` while none is.
 * Returns a function that stops it.
 */
export function forwardRecords(tree: Tree, fallback: Sink): () => void {
  let forwarding = true;
  const receiver = (): ((record: object) => void) | undefined =>
    forwarding ? sharedStateIfAny()?.receive : undefined;
  fallback.filter = () => receiver() === undefined;
  addSink(tree, fallback);
  const [handler] = tree.handlers;
  const unsubscribe = subscribe(tree, {
    ranks: () => ranksFrom(TRACE),
    write(entry): void {
      const receive = receiver();
      if (!receive) return;
      // The other tree now owes it to its sinks, and this one does not.
      handler.markSent(entry);
      guarded(tree, () => receive(recordOf(entry)));
    },
    close(): void {},
  });
  return (): void => {
    forwarding = false;
    unsubscribe();
  };
}

/** Makes `tree` the one that other copies forward to. It treats their records as its own calls. */
export function receiveRecords(tree: Tree): void {
  const loggers = new Map<string, LoggerState>();
  sharedState().receive = (record): void => {
    const { name, level, message, fields, time } = record as LogRecord;
    if (loggers.size === CACHED_NAMES) loggers.clear();
    const state = loggers.get(name) ??
      { tree, name: { path: name, route: undefined }, fields: tree.fields, scope: undefined };
    loggers.set(name, state);
    emit(state, findRank(level), undefined, { time }, message, fields);
  };
}
