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

// Tested on a key's letters and digits alone, so that no case or word style slips through.
const SECRET =
  /passw(or)?d(?!less)|passphrase|secret(?!ar[yi]|ion|ive)|(token|authorization|cookies?|credentials?|(api|access|private)key)\d*$/;

const SCHEME = /^\s*[a-z][a-z\d+.:-]*:\/\//i;
// The second branch is for a password with an unescaped `/`, `?` or `#`; digits alone are a port.
const URL_PASSWORD = /^([^/]*\/\/[^/?#:[\s]*:)(?:[^/?#]*|(?!\d*(?:[/?#\s]|$))\S*)@/;
const URL_PARAMETER = /([?&#;])([^=?&#;\s]+)=/g;

function squash(key: string): string {
  return key.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

/** Whether `key` ends in `rule`, a squashed name, and the match starts where a word does. */
function endsInWords(key: string, rule: string): boolean {
  const words = key.split(/[^\p{L}\p{N}]|(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/u);
  let tail = "";
  while (words.length > 0 && tail.length < rule.length) tail = squash(words.pop() as string) + tail;
  return tail === rule;
}

function decoded(name: string): string {
  return name.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
}

/** Narrows `paths` by one step down. `true` means that the step completes one of them. */
export function descend(paths: Paths, step: string): Paths | true | undefined {
  const rest = paths.filter(([first]) => first === step || first === "*").map((p) => p.slice(1));
  if (rest.length === 0) return undefined;
  return rest.some((path) => path.length === 0) || rest;
}

/** Decides what is secret. */
export class Redactor {
  readonly paths: Paths | undefined;
  readonly patterns: readonly RegExp[];
  readonly #keys: readonly (string | RegExp)[];
  readonly #allow: readonly string[];

  constructor(options: RedactOptions, check: Check) {
    const known = ["keys", "paths", "patterns", "allow"];
    const { keys = [], paths = [], patterns = [], allow = [] } = check.keys(
      "redact",
      options,
      known,
    );
    const isName = (item: unknown): boolean => typeof item === "string" && squash(item) !== "";
    const isRegExp = (item: unknown): boolean => item instanceof RegExp;
    const isPath = (item: unknown): boolean => item === "*" || isName(item);
    this.#keys = check
      .list("redact.keys", keys, "a name or a RegExp", (key) => isName(key) || isRegExp(key))
      .map((key) => typeof key === "string" ? squash(key) : key);
    this.#allow = check.list("redact.allow", allow, "a name", isName).map(squash);
    this.patterns = check.list("redact.patterns", patterns, "a RegExp", isRegExp)
      .map(({ source, flags }) => new RegExp(source, `${flags.replace(/[gy]/g, "")}g`));
    const steps = check.list("redact.paths", paths, `a path such as "user.ssn"`, isPath)
      .map((path) => path.split(/[.[\]"']+/).filter(Boolean));
    this.paths = steps.length > 0 ? steps : undefined;
  }

  isSecret(key: string): boolean {
    const letters = squash(key);
    if (this.#allow.includes(letters)) return false;
    return SECRET.test(letters) ||
      this.#keys.some((rule) =>
        typeof rule === "string" ? endsInWords(key, rule) : key.search(rule) >= 0
      );
  }

  /** Masks the values of secret parameters in text such as `/path?token=abc`. */
  maskQuery(text: string): string {
    let masked = "";
    let done = 0;
    for (const { 0: lead, 2: name, index } of text.matchAll(URL_PARAMETER)) {
      if (index < done || !this.isSecret(decoded(name))) continue;
      const start = index + lead.length;
      masked += text.slice(done, start) + REDACTED;
      done = start + text.slice(start).search(/[&#]|$/);
    }
    return masked + text.slice(done);
  }

  /** Masks the secrets of a URL, if `text` starts with one, and every match of a pattern. */
  maskText(text: string): string {
    if (SCHEME.test(text)) text = this.maskQuery(text.replace(URL_PASSWORD, `$1${REDACTED}@`));
    for (const pattern of this.patterns) text = text.replace(pattern, (hit) => hit && REDACTED);
    return text;
  }
}
