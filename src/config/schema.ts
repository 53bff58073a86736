// The keys of a configuration, apart from those of its sinks and formats.

import type { RedactOptions } from "../capture/redact.ts";
import type { Limits } from "../capture/rules.ts";
import { LOGGER_OPTIONS } from "../core/settings.ts";
import type { ThrottleOptions } from "../transforms/throttle.ts";
import { messageOf } from "../util/text.ts";
import { shapesOf } from "./forms.ts";
import { level } from "./levels.ts";
import * as is from "./shapes.ts";
import type { ConfigCheck, Shape, ShapesOf } from "./shapes.ts";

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
function secretKeys(value: unknown, at: string, check: ConfigCheck): (string | RegExp)[] {
  return is.list(secretKey, /\s*\/(?:\\.|[^\\])+?\/[a-z]*\s*(?=,|$)|[^,]+/g)(value, at, check);
}

// These only undo loose writing. `readRules` and `throttle` check what comes of it.

export function redactShapes(): ShapesOf<RedactOptions> {
  return {
    keys: secretKeys,
    paths: is.list(is.text),
    // Not split at commas, which patterns hold.
    patterns: (value, at, check) => is.list(regExp)([value].flat(), at, check),
    allow: is.list(is.text),
  };
}

function limitShapes(): ShapesOf<Limits> {
  return {
    depth: is.digits,
    entries: is.digits,
    stringLength: is.digits,
    recordSize: is.size,
  };
}

function throttleShapes(): ShapesOf<ThrottleOptions> {
  return { limit: is.digits, window: is.duration, level };
}

/** The keys that become a logger's options of the same name, and `throttle`. */
export function loggerShapes(): Record<string, Shape> {
  return {
    ...shapesOf(LOGGER_OPTIONS),
    redact: is.flagOr(is.object(redactShapes())),
    limits: is.object(limitShapes()),
    throttle: is.flagOr(is.object(throttleShapes())),
  };
}
