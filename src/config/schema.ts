// The keys of a configuration, apart from those of its sinks and formats.

import { findRank, LEVELS } from "../core/levels.ts";
import { messageOf } from "../util/text.ts";
import * as is from "./shapes.ts";
import type { ConfigCheck, Data, Shape } from "./shapes.ts";

export function level(value: unknown, at: string, check: ConfigCheck): string {
  // YAML 1.1 reads `off` as false.
  if (value === false) return "silent";
  const names = [...LEVELS, "silent"];
  if (typeof value !== "string") return check.fail(at, `one of ${names.join(", ")}`, value);
  const given = is.text(value, at, check);
  return names[findRank(given)] ?? check.unknown(`a value of ${at}`, given, names);
}

function loggerName(key: string): string {
  return key.trim().replace(/^(default|root)$/i, "*");
}

/** A level, `"warn,shop.db=debug"`, or `{ default: "warn", "shop.db": "debug" }`. */
export function levelSpec(value: unknown, at: string, check: ConfigCheck): string {
  if (is.isData(value)) {
    return Object.entries(value).map(([key, each]) => {
      const name = loggerName(key);
      if (name.includes(",")) check.fail(`a key of ${at}`, "one logger's name", key);
      return `${name}=${level(each, `${at}.${name}`, check)}`;
    }).join(",") || "info";
  }
  const parts = is.list((part) => {
    const split = typeof part === "string" ? part.lastIndexOf("=") + 1 : 0;
    if (split === 0) return level(part, at, check);
    const rule = part as string;
    const name = loggerName(rule.slice(0, split - 1));
    // Or "warn db=debug" would set the level of a logger named "warn db".
    if (name.includes("=") || findRank(/^(\w+)[\s;:|]/.exec(name)?.[1]) >= 0) {
      check.fail(at, `rules with commas between them, such as "warn,db=debug"`, value);
    }
    return `${name}=${level(rule.slice(split), at, check)}`;
  })(typeof value === "string" ? is.text(value, at, check) : value, at, check);
  return parts.join(",");
}

/** A level spec, or a flag for the default and for never. */
export function trigger(value: unknown, at: string, check: ConfigCheck): string {
  return levelSpec(is.asFlag(value) ? "error" : is.asFlag(value) ?? value, at, check);
}

export function source(value: unknown, at: string, check: ConfigCheck): boolean | string {
  return is.asFlag(value) ?? level(value, at, check);
}

/** A regular expression's source, or `/source/flags`. */
function regExp(value: unknown, at: string, check: ConfigCheck): RegExp {
  if (value instanceof RegExp) return value;
  const given = is.verbatim(value, at, check);
  const [, body, flags] = /^\s*\/([^]+)\/([dgimsuvy]*)\s*$/.exec(given) ?? ["", given, ""];
  try {
    return new RegExp(body, flags);
  } catch (error) {
    // The engine's message repeats the pattern, which may be the very secret that it masks.
    const reason = messageOf(error).split(": ").at(-1);
    return check.refuse(`${at} must be a regular expression (${reason})`);
  }
}

function secretKey(value: unknown, at: string, check: ConfigCheck): string | RegExp {
  const isPattern = value instanceof RegExp || /^\s*\/.+\/[a-z]*\s*$/.test(String(value));
  return (isPattern ? regExp : is.text)(value, at, check);
}

/** A comma inside `/source/flags`, as in `{1,2}`, divides no list. */
export function secretKeys(value: unknown, at: string, check: ConfigCheck): (string | RegExp)[] {
  return is.list(secretKey, /\s*\/(?:\\.|[^\\])+?\/[a-z]*\s*(?=,|$)|[^,]+/g)(value, at, check);
}

function flagOr(options: Shape<Data>): Shape<boolean | Data> {
  return (value, at, check) =>
    is.isData(value)
      ? options(value, at, check)
      : is.asFlag(value) ?? check.fail(at, "true, false or an object", value);
}

/** The keys that become a logger's options of the same name, and `throttle`. */
export function loggerShapes(): Record<string, Shape> {
  const replay = is.object({ level: trigger, limit: is.count, maxAge: is.duration });
  return {
    name: is.text,
    level: levelSpec,
    fields: is.table((value) => value),
    ring: flagOr(is.object({ size: is.count, maxBytes: is.size, level })),
    backtrace: (value, at, check) =>
      is.isData(value) ? replay(value, at, check) : { level: trigger(value, at, check) },
    source,
    redact: flagOr(is.object({
      keys: secretKeys,
      paths: is.list(is.text),
      // Not split at commas, which patterns hold.
      patterns: (value, at, check) => is.list(regExp)([value].flat(), at, check),
      allow: is.list(is.text),
    })),
    limits: is.object({
      depth: is.count,
      entries: is.count,
      stringLength: is.count,
      recordSize: is.size,
    }),
    throttle: flagOr(is.object({ limit: is.count, window: is.duration, level })),
  };
}
