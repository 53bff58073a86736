// Regular expressions as data.

import { messageOf } from "../util/text.ts";
import * as is from "./shapes.ts";
import type { ConfigCheck } from "./shapes.ts";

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

function textOrPattern(value: unknown, at: string, check: ConfigCheck): string | RegExp {
  const isPattern = value instanceof RegExp || /^\s*\/.+\/[a-z]*\s*$/.test(String(value));
  return (isPattern ? regExp : is.text)(value, at, check);
}

/** One pattern, or an array of them. Text is not split at commas, which patterns hold. */
export function patterns(value: unknown, at: string, check: ConfigCheck): RegExp[] {
  return is.list(regExp)([value].flat(), at, check);
}

/** One item of a list in text: `ssn,/pin\d{1,2}/i` has two. */
const LIST_ITEM = /\s*\/(?:\\.|[^\\])+?\/[a-z]*\s*(?=,|$)|[^,]+/g;

export function textsOrPatterns(value: unknown, at: string, check: ConfigCheck): unknown[] {
  return is.list(textOrPattern, LIST_ITEM)(value, at, check);
}
