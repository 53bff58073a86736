// Readable forms for everything that is neither a plain object nor an array. Each form is shallow:
// the capture pass goes on into it, and applies the limits and redaction there.

import { attempt, more, REDACTED } from "./marks.ts";
import { mayBeUrl } from "./redact.ts";
import { cleanText, type Rules } from "./rules.ts";
import { define } from "./tape.ts";

type Bag = Record<string, unknown>;

// Tags work across realms, and naming `Request` would make Node load its whole HTTP client.
function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || tagOf(value) === "Error";
}

/** Node's HTTP messages, which hold credentials in raw header text that no key rule would find. */
function isNodeMessage(bag: Bag): boolean {
  return "pipe" in bag && ("rawHeaders" in bag || "getHeaders" in bag);
}

/** Whether `value` shows as its own properties, as object literals and most classes do. */
export function isBag(value: object): boolean {
  const bag = value as Bag;
  return typeof bag.toJSON !== "function" &&
    (bag.constructor === Object ||
      (tagOf(bag) === "Object" && !isError(bag) && !isNodeMessage(bag)));
}

function describeError(error: Bag, rules: Rules): Bag {
  let bag: Bag = {};
  for (
    const key of [
      "name",
      "message",
      "stack",
      "cause",
      "errors",
      "error",
      "suppressed",
      ...Object.keys(error),
    ]
  ) {
    const value = attempt(() => error[key]);
    if (value !== undefined) bag = define<unknown>(bag, key, value);
  }
  // The stack repeats the message, which may be a URL with a password.
  if (typeof bag.stack === "string" && mayBeUrl(`${bag.message}`)) {
    bag.stack = bag.stack.replace(bag.message as string, (text) => cleanText(rules, text));
  }
  return bag;
}

function describeCollection(items: Set<unknown>, isMap: boolean, rules: Rules): unknown {
  const first: unknown[] = [];
  // The mark of a cut counts as an entry.
  const left = items.size > rules.entries ? items.size - rules.entries + 1 : 0;
  for (const item of items) {
    if (first.length + left === items.size) break;
    first.push(item);
  }
  if (!isMap) return left ? [...first, more(left)] : first;
  const pairs = first as unknown[][];
  if (left) pairs.push(["…", more(left)]);
  if (pairs.every(([key]) => typeof key === "string")) return Object.fromEntries(pairs);
  return pairs.map((pair) =>
    typeof pair[0] === "string" && rules.key(pair[0]).secret ? [pair[0], REDACTED] : pair
  );
}

/** What to capture in place of `value`. `value` itself means its own properties. May throw. */
export function describe(value: object, rules: Rules): unknown {
  const bag = value as Bag;
  const tag = tagOf(value);
  if (isError(value)) return describeError(bag, rules);
  if ("byteLength" in bag && tag !== "Object") return `[${tag} ${bag.byteLength} bytes]`;
  if (/^(URL|RegExp|Date|String|Number)$/.test(tag)) {
    return (value as Date).toJSON?.() ?? `${value}`;
  }
  if (tag === "URLSearchParams") return rules.maskQuery(`?${value}`);
  if (tag === "Headers") return Object.fromEntries(value as Headers);
  if (tag === "Map" || tag === "Set") {
    return describeCollection(value as Set<unknown>, tag === "Map", rules);
  }
  if (tag === "Request" || tag === "Response" || isNodeMessage(bag)) {
    return {
      method: bag.method,
      url: rules.maskQuery(`${bag.url ?? bag.path ?? ""}`) || undefined,
      status: bag.statusCode ?? bag.status,
      headers: bag.headers ?? (bag.getHeaders as () => unknown)(),
    };
  }
  if (typeof bag.toJSON === "function") return bag.toJSON();
  // Promises, weak collections, streams and the like have nothing to show but their kind.
  return Object.keys(value).length ? value : `[${tag}]`;
}
