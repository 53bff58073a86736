import { exitProcess } from "../runtime/exit.ts";
import { lineWriter } from "../streams/lines.ts";
import { openTail } from "../streams/tail.ts";
import { Check } from "../util/options.ts";
import { observe } from "../util/promises.ts";
import { messageOf } from "../util/text.ts";
import { enterScope } from "./ambient.ts";
import type * as api from "./api.ts";
import { addFields, type Fields, newFields } from "./fields.ts";
import { commit } from "./groups.ts";
import * as levels from "./levels.ts";
import { addSink, closeTree, flushTree, removeSink } from "./lifecycle.ts";
import {
  type CallOptions,
  dump,
  emit,
  FLUSH_TIMEOUT,
  flushAtExit,
  type Place,
  scopeOf,
} from "./pipeline.ts";
import { clear, type Query, recent } from "./query.ts";
import type { LogRecord } from "./record.ts";
import { joinNames, type Route, routeOf, takes } from "./route.ts";
import { endScope, newScope, noteLogged, type ScopeState } from "./scope.ts";
import type { SinkLike } from "./sink.ts";
import { guarded, type Tree } from "./tree.ts";

// No method ends by returning the result of `emit`: Bun drops the frame of a function that ends
// in a tail call, and `source` finds the caller by that frame.
function levelMethod(place: Place, rank: number): api.LogMethod {
  const { tree } = place;
  // The version of the tree at which nothing took this level.
  let off = -1;
  // The arguments are only forwarded, which spares a call that returns at once their array.
  const method: api.LogMethod = (...args) => {
    if (
      off !== tree.version && !emit(place, rank, method, undefined, ...args)
    ) off = tree.version;
  };
  return method;
}

/** A flush never fails, so a bad timeout is only reported. */
function timeoutOf(tree: Tree, options: api.FlushOptions | undefined): number {
  const timeout = options?.timeout ?? FLUSH_TIMEOUT;
  return guarded(tree, () => new Check("flush").duration("timeout", timeout)) ??
    FLUSH_TIMEOUT;
}

function setFields(
  tree: Tree,
  target: Fields,
  fields: object | undefined,
): void {
  new Check("set the fields").optional("fields", fields, "object");
  if (fields) addFields(target, fields, tree.settings.rules);
}

/** The place of a logger, for the parts of the library that build on one. */
export function stateOf(log: api.Logger, check: Check): Place {
  return log instanceof TreeLogger
    ? TreeLogger.stateOf(log)
    : check.fail("log", "a Treering logger", log);
}

export function rootOf(tree: Tree): api.Logger {
  const lane = { path: "", route: undefined };
  return new TreeLogger({ tree, lane, fields: tree.fields, scope: undefined });
}

/** Opens a scope that logs as `place` does, inside `outer` if that is given. */
export function openScope(
  { tree, lane, fields }: Place,
  outer: ScopeState | undefined,
  own?: object,
  options?: api.ScopeOptions,
): api.Scope {
  const scope = newScope(tree.settings.ring, outer);
  if (options) {
    const check = new Check("open the scope");
    check.keys("options", options, ["group", "expected"]);
    check.optional("expected", options.expected, "function");
    if (check.optional("group", options.group, "boolean")) {
      scope.group = scope;
      flushAtExit(tree);
    }
  }
  setFields(tree, scope.fields, own);
  const log = scope.logger = new TreeLogger({
    tree,
    lane,
    fields,
    scope,
  }) as api.Logger as api.Scope;
  log.run = (fn) =>
    enterScope(tree, scope, () =>
      observe(() => fn(log), (failure) => {
        const err = failure?.error;
        if (
          failure && err !== scope.cause && !scope.errors?.has(err as object) &&
          !guarded(tree, () => options?.expected?.(err))
        ) {
          log.error(messageOf(err), { err });
          noteLogged(scope, [err]);
        }
        log.end();
      }));
  log.commit = (): void => commit(tree, [scope.group ?? scope]);
  log.end = log[Symbol.dispose] = (): void => {
    commit(tree, [scope]);
    if (!scope.ended) endScope(tree, scope);
  };
  return log;
}

/** The public face of a `Place`. Its methods are arrow functions so that they work detached. */
export class TreeLogger implements api.Logger {
  readonly #place: Place;
  declare trace: api.LogMethod;
  declare debug: api.LogMethod;
  declare info: api.LogMethod;
  declare warn: api.LogMethod;
  declare error: api.LogMethod;
  declare fatal: api.LogMethod;

  constructor(place: Place) {
    this.#place = place;
    this.trace = levelMethod(place, levels.TRACE);
    this.debug = levelMethod(place, levels.DEBUG);
    this.info = levelMethod(place, levels.INFO);
    this.warn = levelMethod(place, levels.WARN);
    this.error = levelMethod(place, levels.ERROR);
    this.fatal = levelMethod(place, levels.FATAL);
  }

  static stateOf(log: TreeLogger): Place {
    return log.#place;
  }

  get name(): string {
    return this.#route().name;
  }

  get level(): levels.Threshold {
    return levels.thresholdOf(this.#route().threshold);
  }

  get sinks(): readonly SinkLike[] {
    const { closed, outlets } = this.#place.tree;
    return (closed ?? outlets).map((outlet) => outlet.sink);
  }

  get currentScope(): api.Scope | undefined {
    return scopeOf(this.#place).logger as api.Scope | undefined;
  }

  log = (
    level: levels.Level,
    message: unknown,
    data?: unknown,
    options?: CallOptions,
  ): void => {
    const rank = guarded(
      this.#place.tree,
      () => levels.rankOf("level", level, new Check("log")),
    ) ??
      levels.INFO;
    emit(this.#place, rank, this.log, options, message, data);
  };

  enabled = (level: levels.Level): boolean => takes(this.#route(), levels.findRank(level));

  child = (name: string | object, own?: object): api.Logger => {
    let { tree, lane, fields, scope } = this.#place;
    if (typeof name !== "string") own = name;
    else lane = { path: joinNames(lane.path, name), route: undefined };
    setFields(tree, fields = newFields(fields), own);
    return new TreeLogger({ tree, lane, fields, scope });
  };

  setFields = (own: object): void => {
    const { tree, fields, scope } = this.#place;
    setFields(tree, scope?.logger === this ? scope.fields : fields, own);
  };

  setLevel = (spec: string | null): void => this.#set(this.#place.tree.settings.levels, spec);

  setBacktrace = (spec: string | null): void =>
    this.#set(this.#place.tree.settings.backtrace, spec);

  addSink = (sink: SinkLike): void => addSink(this.#place.tree, sink);

  removeSink = (sink: SinkLike): Promise<api.FlushResult> => removeSink(this.#place.tree, sink);

  recent = (query: Query = {}): LogRecord[] => recent(this.#place, query);

  clear = (): void => clear(this.#place);

  dump = (): void => dump(this.#place.tree, scopeOf(this.#place));

  stream = (options: api.StreamOptions = {}): ReadableStream<LogRecord> =>
    openTail(this.#place, options);

  writable = (
    level: levels.Level = "info",
  ): WritableStream<string | Uint8Array> => {
    levels.rankOf("level", level, new Check("log"));
    return lineWriter(
      (line) => this.log(level, line),
      this.#place.tree.settings.rules.stringLength,
    );
  };

  scope = (fields?: object, options?: api.ScopeOptions): api.Scope => {
    const outer = scopeOf(this.#place);
    return openScope(
      this.#place,
      outer.logger ? outer : undefined,
      fields,
      options,
    );
  };

  timed = <Result>(message: string, fn: () => Result): Result => {
    const start = performance.now();
    const result = observe(fn, (failure) => {
      const fields = {
        durationMs: Math.floor((performance.now() - start) * 1000) / 1000,
        err: failure?.error,
      };
      emit(this.#place, levels.DEBUG, this.timed, undefined, message, fields);
    });
    return result;
  };

  flush = (options?: api.FlushOptions): Promise<api.FlushResult> =>
    flushTree(this.#place.tree, timeoutOf(this.#place.tree, options));

  close = (options?: api.FlushOptions): Promise<api.FlushResult> => {
    const { tree, fields, scope } = this.#place;
    if (scope?.logger === this) (this as unknown as api.Scope).end();
    const isRoot = fields === tree.fields && !scope;
    return (isRoot ? closeTree : flushTree)(tree, timeoutOf(tree, options));
  };

  exit = (code?: number): Promise<never> =>
    closeTree(this.#place.tree, FLUSH_TIMEOUT).then(() => exitProcess(code));

  stats = (): api.Stats => {
    const { logged, ring: { evicted }, closed, outlets } = this.#place.tree;
    return {
      logged,
      evicted,
      sinks: (closed ?? outlets).map((outlet) => outlet.stats()),
    };
  };

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  #route(): Route {
    return routeOf(this.#place.tree, this.#place.lane);
  }

  #set(table: levels.LevelTable, spec: string | null): void {
    levels.setLevels(
      table,
      "level",
      spec,
      this.name,
      new Check("set the level"),
    );
    this.#place.tree.version++;
  }
}
