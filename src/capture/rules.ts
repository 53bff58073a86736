import type { ByteSize, Check } from "../util/options.ts";
import { jsonSize } from "../util/text.ts";
import { TRUNCATED } from "./marks.ts";
import { type RedactOptions, type Redactor, redactor } from "./redact.ts";
import type { Key } from "./tape.ts";

/** How much of a value a record holds. What is past a limit is cut, with a visible mark. */
export interface Limits {
  /** Levels of nesting. Default 32. */
  depth?: number;
  /** Entries per array, object, `Map` or `Set`, the mark of a cut included. Default 1,000. */
  entries?: number;
  /** Characters per string. Default 32,768. */
  stringLength?: number;
  /** Bytes of JSON per record, for its message and fields. Default 256 KiB. */
  recordSize?: ByteSize;
}

/** The limits and redaction of one logger tree. */
export interface Rules extends Redactor {
  readonly depth: number;
  readonly entries: number;
  readonly stringLength: number;
  readonly recordSize: number;
  /** Text up to this long needs no look beyond the one for a URL. */
  readonly cheap: number;
  /** The verdict on a property name, from a cache. */
  key(raw: string): Key;
}

const CACHED_KEYS = 4096;
const CACHED_KEY_LENGTH = 128;

/** Text is masked this far past a cut, so that a secret lying across the cut is still found. */
const LOOKAHEAD = 1024;

export function readRules(limits: Limits, redact: RedactOptions | boolean, check: Check): Rules {
  const { depth = 32, entries = 1000, stringLength = 32_768, recordSize = 262_144 } = check
    .keys("limits", limits, ["depth", "entries", "stringLength", "recordSize"]);
  const cache = new Map<string, Key>();

  function judge(raw: string): Key {
    const name = cleanText(rules, raw).toWellFormed();
    const cached = name === raw && raw.length <= CACHED_KEY_LENGTH;
    const secret = rules.isSecret(name === raw ? raw : name + raw.slice(-LOOKAHEAD));
    const key = { name, size: jsonSize(name), secret, cached, next: undefined, json: undefined };
    if (cache.size === CACHED_KEYS) {
      for (const old of cache.values()) old.next = undefined;
      cache.clear();
    }
    if (cached) cache.set(raw, key);
    return key;
  }

  const rules: Rules = {
    ...redactor(redact, check),
    depth: check.count("limits.depth", depth),
    entries: check.count("limits.entries", entries),
    stringLength: check.count("limits.stringLength", stringLength),
    recordSize: check.bytes("limits.recordSize", recordSize),
    cheap: (redact as RedactOptions).patterns ? 0 : stringLength,
    key: (raw) => cache.get(raw) ?? judge(raw),
  };
  return rules;
}

/** Text as a record may show it: masked, and no longer than the limit. */
export function cleanText(rules: Rules, text: string): string {
  const limit = rules.stringLength;
  const masked = rules.maskText(text.slice(0, limit + LOOKAHEAD));
  if (text.length > limit + LOOKAHEAD) {
    return cut(masked, Math.min(limit, masked.length - LOOKAHEAD));
  }
  return masked.length > limit ? cut(masked, limit) : masked;
}

/** The start of `text` and a mark, `length` characters in all if the mark fits in that. */
export function cut(text: string, length: number): string {
  const start = text.slice(0, Math.max(0, length - TRUNCATED.length - 1));
  // A slice would keep the whole original in memory. The way through JSON makes a true copy.
  return JSON.parse(JSON.stringify(`${start}…${TRUNCATED}`));
}
