import type { RedactOptions } from "../capture/redact.ts";
import { type Limits, readRules, type Rules } from "../capture/rules.ts";
import { type ContextStorage, env, isWorkers } from "../runtime/host.ts";
import { warn } from "../runtime/stdio.ts";
import { type ByteSize, Check, type Duration } from "../util/options.ts";
import { stderrReporter } from "../util/reporter.ts";
import { messageOf } from "../util/text.ts";
import {
  ERROR,
  INFO,
  type LevelTable,
  levelTable,
  rankOf,
  SILENT,
  type Threshold,
  TRACE,
} from "./levels.ts";
import type { Transform } from "./record.ts";
import type { SinkLike } from "./sink.ts";

/** A level, or levels by logger name, as in `"warn,shop.db=debug"`. */
export type LevelSpec = Threshold | (string & Record<never, never>);

/** The limits of each ring: the tree's, and that of every scope. */
export interface RingOptions {
  /** Records. Default 500. */
  size?: number;
  /** Their total size, roughly. Default 1 MiB. */
  maxBytes?: ByteSize;
  /** All the rings of the tree together. Default 64 MiB, or four times `maxBytes` if that is more. */
  totalBytes?: ByteSize;
  /** The least level that is kept. Default `"trace"`. */
  level?: Threshold;
}

/** When kept records are replayed, and how many. */
export interface BacktraceOptions {
  /** The level that triggers a replay. Default `"error"`; `"silent"` for never. */
  level?: LevelSpec;
  /** Replays only the newest this many. */
  limit?: number;
  /** Replays only records younger than this. */
  maxAge?: Duration;
  /** The most that one replay writes; the newest records win. Unlimited, but 128 KiB on Workers. */
  maxBytes?: ByteSize;
  /** Limits the automatic replays for each kind of failure. Default `false`. */
  budget?: BudgetOptions | boolean;
}

/** How many backtraces one kind of failure gets. Its errors are always written. */
export interface BudgetOptions {
  /** Replays in each window. Default 10. */
  limit?: number;
  /** Default 1 minute. */
  window?: Duration;
}

/** The options of `createLogger` and `configure`. */
export interface LoggerOptions {
  /** The root's name, which its children's names start with. */
  name?: string;
  /** Fields on every record. */
  fields?: object;
  /** Called for each record. Its fields beat the scope's and lose to the call's. */
  mixin?(): object | undefined;
  /** What is written at once. Default: `LOG_LEVEL`, or else `"info"`. */
  level?: LevelSpec;
  /** Where records go. Default `[consoleSink()]`; `[]` is memory only. */
  sinks?: readonly SinkLike[];
  /** How much is remembered, or `false` for nothing. */
  ring?: RingOptions | boolean;
  /** The level that triggers a replay, or the replay's options. */
  backtrace?: LevelSpec | BacktraceOptions;
  /** Records the call site: always, or from a level upward. Default `false`. */
  source?: boolean | Threshold;
  /** More rules for masking secrets, or `false` for no masking. */
  redact?: RedactOptions | boolean;
  /** How much of a value a record holds. */
  limits?: Limits;
  /** Functions that change or drop records, run in order before the ring. */
  transform?: Transform | readonly Transform[];
  /** Hears of the logger's own trouble. Default: a rate-limited line on stderr. */
  onError?(error: unknown, context: { sink?: SinkLike }): void;
  /** Gives the time in epoch milliseconds. Default `Date.now`. */
  clock?(): number;
  /** An `AsyncLocalStorage` for the logger's sole use, on runtimes where it cannot find one. */
  context?: ContextStorage;
}

/** `LoggerOptions`, checked and with the defaults filled in. */
export interface Settings {
  readonly name: string;
  readonly levels: LevelTable;
  readonly ring: { readonly size: number; readonly maxBytes: number; readonly totalBytes: number };
  readonly ringRank: number;
  readonly backtrace: LevelTable;
  /** Those of a replay. */
  readonly limit: number;
  readonly maxAge: number;
  readonly replayBytes: number;
  readonly budget: { readonly limit: number; readonly window: number } | undefined;
  readonly mixin: (() => object | undefined) | undefined;
  readonly sourceRank: number;
  readonly rules: Rules;
  readonly transforms: readonly Transform[];
  readonly onError: NonNullable<LoggerOptions["onError"]>;
  readonly clock: (() => number) | undefined;
}

const KNOWN = [
  "name",
  "fields",
  "mixin",
  "level",
  "sinks",
  "ring",
  "backtrace",
  "source",
  "redact",
  "limits",
  "transform",
  "onError",
  "clock",
  "context",
];

const MIB = 1_048_576;

/** Half of the 256 KB at which Workers cut an invocation's logs. */
const WORKERS_REPLAY = 131_072;

let warned = false;

/** A bad `LOG_LEVEL` only warns: whoever set it may not be there to see the program fail. */
function levelsFromEnv(): LevelTable {
  try {
    return levelTable(
      "LOG_LEVEL",
      env("LOG_LEVEL") || "info",
      INFO,
      new Check("set the level"),
    );
  } catch (error) {
    if (!warned) warn(`treering: ${messageOf(error)}`);
    warned = true;
    return new Map([[null, INFO]]);
  }
}

function readBudget(budget: BudgetOptions | boolean, check: Check): Settings["budget"] {
  if (budget === false) return undefined;
  const { limit = 10, window = 60_000 } = budget === true
    ? {}
    : check.keys("backtrace.budget", budget, ["limit", "window"]);
  return {
    limit: check.count("backtrace.budget.limit", limit, 0),
    window: check.duration("backtrace.budget.window", window, 1),
  };
}

export function readSettings(options: LoggerOptions, check: Check): Settings {
  check.keys("options", options, KNOWN);
  const {
    level,
    ring = true,
    backtrace = {},
    source = false,
    transform = [],
    context,
  } = options;
  const keep = typeof ring === "boolean"
    ? {}
    : check.keys("ring", ring, ["size", "maxBytes", "totalBytes", "level"]);
  const replay = typeof backtrace === "object"
    ? check.keys("backtrace", backtrace, ["level", "limit", "maxAge", "maxBytes", "budget"])
    : { level: backtrace };
  check.optional("fields", options.fields, "object");
  if (context && !context.getStore) {
    check.fail("context", "an AsyncLocalStorage", context);
  }
  const maxBytes = check.bytes("ring.maxBytes", keep.maxBytes ?? MIB);
  const totalBytes = check.bytes(
    "ring.totalBytes",
    keep.totalBytes ?? Math.max(64 * MIB, 4 * maxBytes),
  );
  return {
    name: check.optional("name", options.name, "string") ?? "",
    levels: level === undefined ? levelsFromEnv() : levelTable("level", level, INFO, check),
    ring: {
      size: check.count("ring.size", keep.size ?? 500),
      maxBytes: Math.min(maxBytes, totalBytes),
      totalBytes,
    },
    ringRank: ring ? rankOf("ring.level", keep.level ?? "trace", check) : SILENT,
    backtrace: levelTable("backtrace", replay.level ?? "error", ERROR, check),
    limit: check.count("backtrace.limit", replay.limit ?? Infinity, 0),
    maxAge: check.duration("backtrace.maxAge", replay.maxAge ?? Infinity),
    replayBytes: check.bytes(
      "backtrace.maxBytes",
      replay.maxBytes ?? (isWorkers() ? WORKERS_REPLAY : Infinity),
    ),
    budget: readBudget(replay.budget ?? false, check),
    mixin: check.optional("mixin", options.mixin, "function"),
    sourceRank: source === true ? TRACE : rankOf("source", source || "silent", check),
    rules: readRules(options.limits ?? {}, options.redact ?? true, check),
    transforms: check.list(
      "transform",
      [transform].flat(),
      "a function",
      (each) => typeof each === "function",
    ),
    onError: check.optional("onError", options.onError, "function") ??
      stderrReporter(),
    clock: check.optional("clock", options.clock, "function"),
  };
}
