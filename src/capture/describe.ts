// Readable forms for everything that is neither a plain object nor an array. Each form is shallow:
// the capture pass goes on into it, and applies the limits and redaction there.

import { attempt, CUT_KEY, more, REDACTED } from "./marks.ts";
import type { Rules } from "./rules.ts";

type Bag = Record<string, unknown>;

const ERROR_KEYS = ["name", "message", "stack", "cause", "errors", "error", "suppressed"];
const PREVIEW_BYTES = 32;

// Tags work across realms, and naming `Request` would make Node load its whole HTTP client.
function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isError(value: unknown): value is Error {
  return typeof value === "object" && value !== null &&
    (value instanceof Error || tagOf(value) === "Error" || tagOf(value) === "DOMException");
}

/** Node's HTTP messages, which hold credentials in raw header text that no key rule would find. */
function isNodeMessage(value: Bag): boolean {
  return typeof value.pipe === "function" &&
    (Array.isArray(value.rawHeaders) || typeof value.getHeaders === "function");
}

/** Whether `value` shows as its own properties, as object literals and most classes do. */
export function isBag(value: object): boolean {
  const bag = value as Bag;
  if (typeof bag.toJSON === "function") return false;
  return bag.constructor === Object ||
    (tagOf(value) === "Object" && !isError(value) && !isNodeMessage(bag));
}

function describeError(error: Error, limit: number): Bag {
  const bag: Bag = Object.create(null);
  const keys = [...new Set([...ERROR_KEYS, ...Object.keys(error)])];
  let count = 0;
  for (const [index, key] of keys.entries()) {
    if (count === limit) {
      const left = keys.slice(index).filter((each) => each in error).length;
      if (left > 0) bag[CUT_KEY] = more(left);
      break;
    }
    const value = attempt(() => (error as unknown as Bag)[key]);
    if (value === undefined) continue;
    bag[key] = value;
    count++;
  }
  return bag;
}

function firstOf<Item>(items: Iterable<Item>, limit: number): Item[] {
  const first: Item[] = [];
  for (const item of items) if (first.push(item) >= limit) break;
  return first;
}

/** An object if the keys are distinct text, or else an array of `[key, value]`. */
function describePairs(pairs: Iterable<[unknown, unknown]>, size: number, rules: Rules): unknown {
  const first = firstOf(pairs, rules.entries);
  const cut = size > first.length ? [more(size - first.length)] : [];
  const names = new Set(first.map(([key]) => key).filter((key) => typeof key === "string"));
  if (names.size === first.length) {
    return Object.fromEntries([...first, ...cut.map((mark) => [CUT_KEY, mark])]);
  }
  const masked = first.map((
    [key, value],
  ) => [key, typeof key === "string" && rules.key(key).secret ? REDACTED : value]);
  return [...masked, ...cut];
}

function describeBytes(tag: string, value: ArrayBuffer | ArrayBufferView): string {
  const length = Math.min(value.byteLength, PREVIEW_BYTES);
  const bytes = ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, length)
    : new Uint8Array(value, 0, length);
  const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  const rest = value.byteLength > length ? "…" : "";
  return `[${tag} ${value.byteLength} bytes${hex && ": "}${hex}${rest}]`;
}

/** What to capture in place of `value`. `value` itself means its own properties. May throw. */
export function describe(value: object, rules: Rules): unknown {
  if (isError(value)) return describeError(value, rules.entries);
  const bag = value as Bag;
  const tag = tagOf(value);
  if (ArrayBuffer.isView(value) || tag.endsWith("ArrayBuffer")) {
    return describeBytes(tag, value as ArrayBuffer);
  }
  switch (tag) {
    case "Date":
      return (value as Date).toJSON() ?? "Invalid Date";
    case "URL":
    case "RegExp":
      return String(value);
    case "URLSearchParams":
      return rules.redactor?.maskQuery(`?${value}`).slice(1) ?? String(value);
    case "Map":
      return describePairs(value as Map<unknown, unknown>, bag.size as number, rules);
    case "Headers":
      return Object.fromEntries(value as Iterable<[string, string]>);
    case "FormData": {
      const pairs = [...value as Iterable<[string, unknown]>];
      return describePairs(pairs, pairs.length, rules);
    }
    case "Set": {
      const first = firstOf(value as Set<unknown>, rules.entries);
      const left = (bag.size as number) - first.length;
      return left > 0 ? [...first, more(left)] : first;
    }
    case "Request":
      return { method: bag.method, url: bag.url, headers: bag.headers };
    case "Response":
      return { status: bag.status, url: bag.url || undefined, headers: bag.headers };
    case "Blob":
    case "File":
      return { name: bag.name, type: bag.type, size: bag.size };
    case "String":
    case "Number":
    case "Boolean":
    case "BigInt":
    case "Symbol":
      return value.valueOf();
  }
  if (typeof bag.toJSON === "function") return bag.toJSON();
  if (isNodeMessage(bag)) {
    const url = bag.url || bag.path || undefined;
    return {
      method: bag.method ?? undefined,
      url: url && (rules.redactor?.maskQuery(String(url)) ?? url),
      status: bag.statusCode ?? undefined,
      headers: typeof bag.getHeaders === "function" ? bag.getHeaders() : bag.headers,
    };
  }
  // Promises, weak collections, streams and the like have nothing to show but their kind.
  return tag === "Object" || Object.keys(value).length > 0 ? value : `[${tag}]`;
}
