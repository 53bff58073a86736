import { exitProcess } from "../runtime/exit.ts";
import { lineWriter } from "../streams/lines.ts";
import { openTail, type StreamOptions } from "../streams/tail.ts";
import { Check } from "../util/options.ts";
import { observe } from "../util/promises.ts";
import { messageOf } from "../util/text.ts";
import type {
  FlushOptions,
  FlushResult,
  Logger,
  LogMethod,
  Scope,
  ScopeOptions,
  Stats,
} from "./api.ts";
import { Fields } from "./fields.ts";
import * as levels from "./levels.ts";
import { FLUSH_TIMEOUT, type ManagedTree } from "./lifecycle.ts";
import { type CallOptions, dump, emit, type Origin, releaseAtExit, scopeOf } from "./pipeline.ts";
import type { Query } from "./query.ts";
import type { LogRecord } from "./record.ts";
import { joinNames, Route } from "./route.ts";
import { ScopeState } from "./scope.ts";
import type { SinkLike } from "./sink.ts";
import { clearView, recent } from "./view.ts";

/** An `Origin` in a tree that can be flushed and closed. */
export interface Place extends Origin {
  readonly tree: ManagedTree;
}

// Each call of `emit` is a statement, not a returned value: Bun drops the frame of a function
// that ends in a tail call, and `source` finds the caller by that frame.
function levelMethod(place: Place, rank: number): LogMethod {
  const { route } = place;
  const method: LogMethod = (first, second, ...rest) => {
    if (!route.takes(rank)) return;
    emit(place, rank, method, first, second, rest);
    if (rank === levels.FATAL) flushNow(place.tree);
  };
  return method;
}

function flushNow(tree: ManagedTree): void {
  if (tree.muted === 0) tree.startFlush(FLUSH_TIMEOUT);
}

/** Reads an argument of a call that must not fail: a bad one is reported, and `fallback` used. */
function lenient<Value>(tree: ManagedTree, read: () => Value, fallback: Value): Value {
  try {
    return read();
  } catch (error) {
    tree.report(error);
    return fallback;
  }
}

function timeoutOf(tree: ManagedTree, options: FlushOptions | undefined): number {
  const read = (): number =>
    new Check("flush").duration("timeout", options?.timeout ?? FLUSH_TIMEOUT);
  return lenient(tree, read, FLUSH_TIMEOUT);
}

function addFields(target: Fields, fields: unknown, tree: ManagedTree, action: string): void {
  if (fields === undefined) return;
  if (typeof fields !== "object" || fields === null) {
    return new Check(action).fail("fields", "an object", fields);
  }
  target.set(fields, tree.settings.rules);
}

/** The place of a logger, for the parts of the library that build on one. */
export function placeOf(log: Logger, check: Check): Place {
  return TreeLogger.placeOf(log) ?? check.fail("log", "a Treering logger", log);
}

/** Opens a scope that logs as `place` does, inside `outer` if that is given. */
export function openScope(
  place: Place,
  outer: ScopeState | undefined,
  fields?: object,
  options?: ScopeOptions,
): Scope {
  const { tree, route } = place;
  if (options !== undefined) {
    const check = new Check("open the scope");
    check.keys("options", options, ["group", "expected"]);
    check.optional("expected", options.expected, "function");
    if (check.optional("group", options.group, "boolean")) releaseAtExit(tree);
  }
  const scope = new ScopeState(outer, tree.settings.ring, options?.group ?? false);
  scope.path = route.path;
  addFields(scope.fields, fields, tree, "open the scope");
  return scope.handle = new ScopeLogger({ tree, route, fields: place.fields, scope }, options);
}

/** The public face of a `Place`. Its methods are arrow functions so that they work detached. */
export class TreeLogger implements Logger {
  readonly #place: Place;
  trace: LogMethod;
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
  fatal: LogMethod;

  constructor(place: Place) {
    this.#place = place;
    this.trace = levelMethod(place, levels.TRACE);
    this.debug = levelMethod(place, levels.DEBUG);
    this.info = levelMethod(place, levels.INFO);
    this.warn = levelMethod(place, levels.WARN);
    this.error = levelMethod(place, levels.ERROR);
    this.fatal = levelMethod(place, levels.FATAL);
  }

  static root(tree: ManagedTree): Logger {
    const route = new Route(tree, "", "relative");
    return new TreeLogger({ tree, route, fields: tree.fields, scope: undefined });
  }

  static placeOf(log: unknown): Place | undefined {
    return log instanceof TreeLogger ? log.#place : undefined;
  }

  get name(): string {
    return this.#place.route.current().name;
  }

  get level(): levels.Threshold {
    return levels.thresholdOf(this.#place.route.current().threshold);
  }

  get sinks(): readonly SinkLike[] {
    return this.#place.tree.sinks.map((outlet) => outlet.given);
  }

  get currentScope(): Scope | undefined {
    return scopeOf(this.#place).handle as Scope | undefined;
  }

  log = (level: levels.Level, message: unknown, data?: unknown, options?: CallOptions): void => {
    const { tree, route } = this.#place;
    let rank = levels.findRank(level);
    if (rank < 0) {
      rank = lenient(tree, () => levels.rankOf("level", level, new Check("log")), levels.INFO);
    }
    if (!route.takes(rank)) return;
    emit(this.#place, rank, this.log, message, data, [], options);
    if (rank === levels.FATAL) flushNow(tree);
  };

  enabled = (level: levels.Level): boolean => this.#place.route.takes(levels.findRank(level));

  child = (name: string | object, own?: object): Logger => {
    const { tree, scope } = this.#place;
    let { route } = this.#place;
    if (typeof name === "string") route = new Route(tree, joinNames(route.path, name), "relative");
    const fields = new Fields(this.#place.fields);
    addFields(fields, typeof name === "string" ? own : name, tree, "make the child logger");
    return new TreeLogger({ tree, route, fields, scope });
  };

  setFields = (own: object): void => {
    const { tree, fields, scope } = this.#place;
    addFields(scope?.handle === this ? scope.fields : fields, own, tree, "set the fields");
  };

  setLevel = (spec: string | null): void => this.#set("levels", spec);

  setBacktrace = (spec: string | null): void => this.#set("triggers", spec);

  addSink = (sink: SinkLike): void => this.#place.tree.addSink(sink);

  removeSink = (sink: SinkLike): Promise<FlushResult> => this.#place.tree.removeSink(sink);

  recent = (query: Query = {}): LogRecord[] => recent(this.#place, query);

  clear = (): void => clearView(this.#place);

  dump = (): void => dump(this.#place.tree, scopeOf(this.#place));

  stream = (options: StreamOptions = {}): ReadableStream<LogRecord> =>
    openTail(this.#place, options, this.#place.tree.closed);

  writable = (level: levels.Level = "info"): WritableStream<string | Uint8Array> => {
    levels.rankOf("level", level, new Check("make the writable stream"));
    const { stringLength } = this.#place.tree.settings.rules;
    return lineWriter((line) => this.log(level, line), stringLength);
  };

  scope = (fields?: object, options?: ScopeOptions): Scope => {
    const outer = scopeOf(this.#place);
    return openScope(this.#place, outer.handle ? outer : undefined, fields, options);
  };

  timed = <Result>(message: string, fn: () => Result): Result => {
    const start = performance.now();
    const result = observe(fn, (failure) => {
      const durationMs = Math.round((performance.now() - start) * 1000) / 1000;
      if (!this.#place.route.takes(levels.DEBUG)) return;
      emit(this.#place, levels.DEBUG, this.timed, message, { durationMs, err: failure?.error }, []);
    });
    return result;
  };

  flush = (options?: FlushOptions): Promise<FlushResult> =>
    this.#place.tree.flush(timeoutOf(this.#place.tree, options));

  close = (options?: FlushOptions): Promise<FlushResult> => {
    const { tree, fields, scope } = this.#place;
    if (this instanceof ScopeLogger) this.end();
    const isRoot = fields === tree.fields && scope === undefined;
    return isRoot ? tree.close(timeoutOf(tree, options)) : this.flush(options);
  };

  exit = async (code: number = 0): Promise<never> => {
    await this.#place.tree.close(FLUSH_TIMEOUT);
    return exitProcess(code);
  };

  stats = (): Stats => this.#place.tree.stats();

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  #set(table: "levels" | "triggers", spec: string | null): void {
    const { tree } = this.#place;
    tree.settings[table].set("level", spec, this.name.toLowerCase(), new Check("set the level"));
    tree.version++;
  }
}

class ScopeLogger extends TreeLogger implements Scope {
  readonly #tree: ManagedTree;
  readonly #state: ScopeState;
  readonly #expected: ScopeOptions["expected"];

  constructor(place: Place & { scope: ScopeState }, options: ScopeOptions | undefined) {
    super(place);
    this.#tree = place.tree;
    this.#state = place.scope;
    this.#expected = options?.expected;
  }

  run = <Result>(fn: (log: Scope) => Result): Result =>
    enterScope(this.#tree, this.#state, () =>
      observe(() => fn(this), (failure) => {
        if (failure) this.#logThrown(failure.error);
        this.end();
      }));

  commit = (): void => {
    const { group } = this.#state;
    if (group) this.#tree.quietly(() => this.#tree.groups.commit(group));
  };

  end = (): void => {
    if (this.#state.ended) return;
    if (this.#state.group === this.#state) this.commit();
    const { settings, outlets } = this.#tree;
    this.#state.end(
      settings.rules,
      (entry) => !entry.written || outlets.some((outlet) => outlet.isOwed(entry)),
    );
  };

  [Symbol.dispose](): void {
    this.end();
  }

  #logThrown(error: unknown): void {
    if (this.#state.hasLogged(error)) return;
    if (lenient(this.#tree, () => this.#expected?.(error), false)) return;
    this.error(messageOf(error), { err: error });
    this.#state.noteLogged(error);
  }
}

/** Calls `fn` with `scope` ambient. */
export function enterScope<Result>(tree: ManagedTree, scope: ScopeState, fn: () => Result): Result {
  return tree.ambient.run(scope, tree.ambient.current()?.muted ?? false, fn);
}
