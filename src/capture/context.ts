// Members whose name alone says too little: the `value` of a `{ name, value }` pair, the parameters
// beside a query, and the bytes that a command wrote.

import { REDACTED, TRUNCATED, valueOrMark } from "./marks.ts";
import { masks } from "./names.ts";
import { LISTED_NAME } from "./pairs.ts";
import type { Rules } from "./rules.ts";
import { hasSecretParameters } from "./secrets.ts";
import type { Bag } from "./tape.ts";

/** How many characters of a command's output are shown. */
const OUTPUT_SHOWN = 4096;

/** How many bytes of it are masked first, so that a secret lying across the cut is still found. */
const OUTPUT_READ = 32_768;

/** The end of a command's output, where a failure's reason stands. Binary data stays bytes. */
function outputText(bytes: Uint8Array, rules: Rules): unknown {
  const text = rules.maskText(new TextDecoder().decode(bytes.subarray(-OUTPUT_READ)));
  if (text.includes("\0")) return bytes;
  return text.length > OUTPUT_SHOWN ? TRUNCATED + text.slice(-OUTPUT_SHOWN) : text;
}

/** What to capture in place of `value`, which `object` has under a name that needs context. */
export function inContext(object: Bag, name: string, value: unknown, rules: Rules): unknown {
  if (name.startsWith("std")) return value instanceof Uint8Array ? outputText(value, rules) : value;
  // `params`, `parameters` and `values` go with a query.
  const isList = name.endsWith("s");
  const label = valueOrMark(() =>
    isList ? object.query ?? object.sql ?? object.text : object.name ?? object.Name ?? object.key
  );
  if (typeof label !== "string") return value;
  const isSecret = isList
    ? hasSecretParameters(label, rules.ruleFor)
    : LISTED_NAME.test(label) && masks(rules.ruleFor(label), value);
  return isSecret ? REDACTED : value;
}
