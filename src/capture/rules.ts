import type { ByteSize, Check } from "../util/options.ts";
import { utf8 } from "../util/text.ts";
import { TRUNCATED } from "./marks.ts";
import { type RedactOptions, Redactor } from "./redact.ts";
import type { Key } from "./tape.ts";

/** How much of a value a record holds. What is past a limit is cut, with a visible mark. */
export interface Limits {
  /** Levels of nesting. Default 32. */
  depth?: number;
  /** Entries per array, object, `Map` or `Set`. Default 1,000. */
  entries?: number;
  /** Characters per string. Default 32,768. */
  stringLength?: number;
  /** Bytes of JSON per record, for its message and fields. Default 256 KiB. */
  recordSize?: ByteSize;
}

const CACHED_KEYS = 4096;
const CACHED_KEY_LENGTH = 128;

/** Text is masked this far past a cut, so that a secret lying across the cut is still found. */
const LOOKAHEAD = 1024;

/** The limits and redaction of one logger tree, with its cache of verdicts on keys. */
export class Rules {
  readonly depth: number;
  readonly entries: number;
  readonly stringLength: number;
  readonly recordSize: number;
  readonly redactor: Redactor | undefined;
  /** Text up to this long needs no look beyond the one for a URL. */
  readonly #plainLength: number;
  readonly #keys = new Map<string, Key>();

  constructor(limits: Limits, redact: RedactOptions | boolean, check: Check) {
    check.keys("limits", limits, ["depth", "entries", "stringLength", "recordSize"]);
    this.depth = check.count("limits.depth", limits.depth ?? 32);
    // Capture and `JSON.stringify` both recurse.
    if (this.depth > 500) check.fail("limits.depth", "at most 500", limits.depth);
    this.entries = check.count("limits.entries", limits.entries ?? 1000);
    this.stringLength = check.count("limits.stringLength", limits.stringLength ?? 32_768);
    this.recordSize = check.bytes("limits.recordSize", limits.recordSize ?? 262_144);
    if (redact !== false) this.redactor = new Redactor(redact === true ? {} : redact, check);
    this.#plainLength = this.redactor?.patterns.length ? -1 : this.stringLength;
  }

  key(raw: string): Key {
    let key = this.#keys.get(raw);
    if (key) return key;
    const short = raw.length <= 2 * LOOKAHEAD
      ? raw
      : raw.slice(0, LOOKAHEAD) + raw.slice(-LOOKAHEAD);
    const secret = this.redactor?.isSecret(short) ?? false;
    const name = this.text(raw).toWellFormed();
    if (name !== raw || raw.length > CACHED_KEY_LENGTH) {
      return { raw: undefined, name, secret, next: undefined };
    }
    key = { raw, name: raw, secret, next: undefined };
    if (this.#keys.size === CACHED_KEYS) {
      for (const old of this.#keys.values()) old.next = undefined;
      this.#keys.clear();
    }
    this.#keys.set(raw, key);
    return key;
  }

  /** Text as a record may show it: masked, and no longer than the limit. */
  text(text: string): string {
    if (text.length <= this.#plainLength && !text.includes("://")) return text.toWellFormed();
    const limit = this.stringLength;
    const seen = text.slice(0, limit + LOOKAHEAD);
    const masked = this.redactor?.maskText(seen) ?? seen;
    const whole = seen.length === text.length;
    if (whole && masked.length <= limit) return masked.toWellFormed();
    return cut(masked, Math.min(limit, masked.length - (whole ? 0 : LOOKAHEAD)));
  }
}

/** The start of `text` and a mark, `length` characters in all if the mark fits in that. */
export function cut(text: string, length: number): string {
  const start = text.slice(0, Math.max(0, length - TRUNCATED.length - 1));
  // A slice would keep the whole original in memory. The way through bytes makes a true copy.
  const bytes = utf8(`${start.replace(/[\ud800-\udbff]$/, "")}…${TRUNCATED}`);
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
}
