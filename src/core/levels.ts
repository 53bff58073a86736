import { Check } from "../util/options.ts";

/** How much a record matters, from least to most. */
export type Level = "trace" | "debug" | "info" | "warn" | "error" | "fatal";

/** The least level that passes. Nothing passes `"silent"`. */
export type Threshold = Level | "silent";

/** The levels by rank. Inside the library a level is its index here. */
export const LEVELS: readonly Level[] = ["trace", "debug", "info", "warn", "error", "fatal"];

export const TRACE = 0;
export const DEBUG = 1;
export const INFO = 2;
export const WARN = 3;
export const ERROR = 4;
export const FATAL = 5;
export const SILENT = 6;

const SPELLINGS: readonly RegExp[] = [
  /^(trace|verbose|silly|all)$/,
  /^debug$/,
  /^(info(rmation(al)?)?|notice)$/,
  /^warn(ing)?$/,
  /^err(or)?$/,
  /^(fatal|crit(ical)?|panic|alert|emerg(ency)?)$/,
  /^(silent|off|none)$/,
];

/** The rank of a level in any accepted spelling, or -1. */
export function findRank(level: unknown): number {
  const rank = LEVELS.indexOf(level as Level);
  if (rank >= 0 || typeof level !== "string") return rank;
  const word = level.trim().toLowerCase();
  return SPELLINGS.findIndex((spelling) => spelling.test(word));
}

/** The rank of a level option. */
export function rankOf(option: string, level: unknown, check: Check): number {
  const rank = findRank(level);
  return rank >= 0 ? rank : check.fail(option, `one of ${LEVELS.join(", ")} or silent`, level);
}

export function thresholdOf(rank: number): Threshold {
  return LEVELS[rank] ?? "silent";
}

/**
 * Reads a level in any case, with stray spaces, or by a usual alias. Throws on anything else.
 *
 * ```ts
 * import { parseLevel } from "@treering/log";
 *
 * parseLevel(" WARNING "); // "warn"
 * ```
 */
export function parseLevel(text: string): Threshold {
  return thresholdOf(rankOf("it", text, new Check("parse the level")));
}

/** Whether logger `name` is `ancestor` or below it. Both are in lower case. */
export function isWithin(name: string, ancestor: string): boolean {
  return ancestor === "" || name === ancestor ||
    (name.startsWith(ancestor) && name[ancestor.length] === ".");
}

/** Thresholds by logger name, where the longest matching name wins. */
export class LevelTable {
  readonly #ranks = new Map<string, number>();
  #fallback: number;

  /** The bare level of `spec` is what every name inherits in the end. */
  constructor(option: string, spec: string, fallback: number, check: Check) {
    this.#fallback = fallback;
    this.set(option, spec, "", check);
    this.#fallback = this.get("");
  }

  /** Merges `"warn,shop.db=debug"`, whose bare level is for `own`. A bad spec changes nothing. */
  set(option: string, spec: string | null, own: string, check: Check): void {
    if (spec === null) return void this.#ranks.delete(own);
    const parts = typeof spec === "string" ? spec.split(",").filter((part) => part.trim()) : [];
    if (parts.length === 0) check.fail(option, `a level, or text such as "warn,db=debug"`, spec);
    const changes = parts.map((part): [string, number] => {
      const split = part.lastIndexOf("=");
      const name = part.slice(0, split).trim().toLowerCase().replace(/(^|\.)\*$/, "");
      return [split < 0 ? own : name, rankOf(option, part.slice(split + 1), check)];
    });
    for (const [name, rank] of changes) this.#ranks.set(name, rank);
  }

  /** The threshold of `name`, which is in lower case. */
  get(name: string): number {
    for (;; name = name.slice(0, Math.max(0, name.lastIndexOf(".")))) {
      const rank = this.#ranks.get(name);
      if (rank !== undefined || name === "") return rank ?? this.#fallback;
    }
  }
}
