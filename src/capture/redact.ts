import type { Check } from "../util/options.ts";
import { REDACTED } from "./marks.ts";

/** Rules that add to the built-in redaction, and keys that are exempt from it. */
export interface RedactOptions {
  /** Masks keys that end in these words, in any case or word style, or that match a RegExp. */
  keys?: readonly (string | RegExp)[];
  /** Masks exact places in the fields, such as `"user.ssn"` or `"cards.*.number"`. */
  paths?: readonly string[];
  /** Masks every match in all text: messages, values, keys and stacks. */
  patterns?: readonly RegExp[];
  /** Keys that no key rule masks, such as `"pageToken"`. */
  allow?: readonly string[];
}

/** What is left of each path that matches the way to the value at hand. */
export type Paths = readonly (readonly string[])[];

/** Decides what is secret. */
export interface Redactor {
  readonly paths: Paths | undefined;
  isSecret(key: string): boolean;
  /** Masks the values of secret parameters in text such as `/path?token=abc`. */
  maskQuery(text: string): string;
  /** Masks the secrets of a URL, if `text` starts with one, and every match of a pattern. */
  maskText(text: string): string;
}

// Tested on a key's letters and digits alone, so that no case or word style slips through.
const SECRET =
  /passw(or)?d(?!less)|passphrase|secret(?!ar[yi])|(token|authorization|cookies?|credentials?|(api|access|private)key)\d*$/;

const SLASH = 47;
const COLON = 58;

const SCHEME = /^[\w+.:-]+:\/\//;
// The second branch is for a password with an unescaped `/`, `?` or `#`; digits alone are a port.
const URL_PASSWORD = /^([^/]*\/\/[^/?#:[\s]*:)(?!\d+\s)([^/?#]*|(?!\d*[/?#])\S*)@/;

/** A key's letters and digits in lower case, as words. Escapes such as `%5F` divide words too. */
function words(key: string): string[] {
  return key.replace(/(?<=[a-z\d])(?=[A-Z])|(?=[A-Z][a-z])|%[25]\w/g, " ")
    .toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

function squash(key: string): string {
  return words(key).join("");
}

/**
 * Whether `://` may stand within a scheme's length of the start. It is three characters long, so a
 * look at every third finds it, which is much quicker than a search.
 */
export function mayBeUrl(text: string): boolean {
  if (text.charCodeAt(0) < COLON) return false;
  for (let at = 3, end = Math.min(text.length - 3, 28); at < end; at += 3) {
    const code = text.charCodeAt(at);
    if (code === COLON) return true;
    if (code === SLASH) return text.charCodeAt(at - 1) <= COLON;
  }
  return false;
}

/** Narrows `paths` by one step down. `true` means that the step completes one of them. */
export function descend(paths: Paths, step: string): Paths | true {
  const rest = paths.filter((path) => path[0] === step || path[0] === "*");
  return rest.some((path) => path.length === 1) || rest.map((path) => path.slice(1));
}

export function redactor(options: RedactOptions | boolean, check: Check): Redactor {
  const { keys = [], paths = [], patterns = [], allow = [] } = typeof options === "boolean"
    ? {}
    : check.keys("redact", options, ["keys", "paths", "patterns", "allow"]);
  const isText = (item: unknown): boolean => typeof item === "string";
  const isRegExp = (item: unknown): boolean => item instanceof RegExp;
  check.list("redact.keys", keys, "a string or a RegExp", (key) => isText(key) || isRegExp(key));
  const exempt = check.list("redact.allow", allow, "a string", isText).map(squash);
  const everywhere = check.list("redact.patterns", patterns, "a RegExp", isRegExp)
    .map((pattern) => new RegExp(pattern, `${pattern.flags.replace(/[gy]/g, "")}g`));
  const steps = check.list("redact.paths", paths, "a string", isText)
    .map((path) => path.match(/[^.[\]"']+/g) ?? []);

  function isSecret(key: string): boolean {
    const parts = words(key);
    const letters = parts.join("");
    const matches = (rule: string | RegExp): boolean =>
      typeof rule === "string"
        ? parts.slice(-16).some((_, at, last) => last.slice(at).join("") === squash(rule))
        : key.search(rule) >= 0;
    return !!options && !exempt.includes(letters) && (SECRET.test(letters) || keys.some(matches));
  }

  // A value may hold a URL of its own, so each name up to the next `&` is looked at.
  function maskQuery(text: string): string {
    return text.replace(/[?&#;][^&#]*/g, (part) => {
      for (const { 0: lead, index } of part.matchAll(/[?&#;][^=?;]+=/g)) {
        if (isSecret(lead.slice(1, -1))) return part.slice(0, index) + lead + REDACTED;
      }
      return part;
    });
  }

  function maskText(text: string): string {
    if (options && SCHEME.test(text)) {
      text = maskQuery(text.replace(URL_PASSWORD, `$1${REDACTED}@`));
    }
    for (const pattern of everywhere) text = text.replace(pattern, (hit) => hit && REDACTED);
    return text;
  }

  return { paths: steps[0] && steps, isSecret, maskQuery, maskText };
}
