// What a name says about its value. A name is a key, a parameter, or the like inside text.

/**
 * `"secret"` masks any value. A RegExp masks only the text that it matches, for a name that has
 * harmless uses too; `CREDENTIAL` alone masks more than text. `"allowed"` is the user's word that
 * the value is harmless.
 */
export type NameRule = "secret" | "allowed" | RegExp | undefined;

/** Gives the rule for a name. A URL's parameters have more rules than other names. */
export type RuleFinder = (name: string, inUrl?: boolean) => NameRule;

/**
 * Matches `dbPassword` and `x-api-key`, but not `passwordless` or `tokenCount`. It is tested on a
 * name's letters and digits alone, so that no case or word style slips through.
 */
const SECRET =
  /passw(or)?d(?!less)|passphrase|secret(?!ar[yi])|(token|authorization|cookies?|credentials?|(api|access|private)key)\d*$/;

/** The rule of a `SECRET` name. It spares what no credential is, as in `hasToken=false`. */
const CREDENTIAL = /^(?!(true|false)$)/;

/** Matches the words of `timeToFirstToken` and `passwordLength`, but not of `oneTimeToken`. */
const MEASURE = /(time to \w+|\bper) token$| (ms|seconds|days|count|length)$/;

/** Matches the variable `STRIPE_KEY`, but not `CACHE_KEY` or `stripeKey`. */
const KEY_VARIABLE = /(?<!CACHE|PUBLIC|IDEMPOTENCY)_KEY$/;

/** Matches `sk_live_4eC39HqLyjWD`, but not `v2`, `/etc/ssl/app.pem` or `user.preferences`. */
const LONG_VALUE = /^(?![./]|[a-z_:.-]+$)\S{16}/;

/**
 * Matches `hunter2` and `correct horse battery staple`, but not `true`, `42`, `[Redacted]`, a time,
 * a folder (as in `PWD`) or prose such as `all tests passed`. Prose is three words or more, among
 * them a short or an inflected one, which random nouns lack.
 */
const ANY_TEXT =
  /^(?!(true|false|null|undefined|NaN|\d{0,3}|\[[A-Z].*\]|\d{4}-\d\d-\d\dT.*|\/[A-Z]?[a-z]*(\/.*)?|[A-Z]:\\.*)$|(?=.*(\b[a-z]{1,3}|ed|ing)\b)([\p{L}']+,? ){2}[\p{L}\d ,.'-]+($|…))/u;

/** Matches `sk_4eC39Hq`, but not `1200`, `1m2.5s` or `Hello`: `tokens` are often harmless. */
const TOKEN = /^(?![\d.hms]+$|[A-Z]?[a-z]{0,12}$|\d{4}-\d\d-\d\dT)\S{6,}$/;

/** Matches `ada:hunter2`, as Node's `auth` option takes it, but not a user's id or a URL. */
export const USER_AND_PASSWORD = /^[^\s:]+:[^\s/]/;

/** Matches `AIzaSyD9tSrke72Pou`, but not `SUMMER25` or words such as `new_checkout_flow`. */
const LONG_KEY = /^(?!([a-z]+[_-][a-z_-]+|[A-Z]+_[A-Z_]+)$)([\w%+=-]{16,}$|[^/]{64})/;

/** The first row that matches a name's words, as in `db pass`, gives the name's rule. */
type Table = readonly (readonly [name: RegExp, rule: NameRule])[];

const BY_VALUE: Table = [
  // `dbPass`, `PWD` and `rawHeaders`, but not `bypass` or `compass`.
  [/(?<!by|com|sur|over|under|tres)pass ?\d*$|(pwd|\bpw|jwts?|raw headers) ?\d*$/, ANY_TEXT],
  [/(api|access|private|signing|encryption|master|account|subscription) ?keys?$/, ANY_TEXT],
  [/tokens$/, TOKEN],
  [/\bauth$/, USER_AND_PASSWORD],
];

const IN_URL: Table = [
  [/(\bsig|signature|hmac)$/, "secret"],
  [/^(key|code|auth)$/, LONG_KEY],
  ...BY_VALUE,
];

/** A part of every name above. Most names in text have none, and need no closer look. */
const HINT = /pas|pw|secret|token|auth|cookie|cred|key|jwt|raw|sig|hmac|code/i;

/** Whether `rule` masks all of `value`. Long text is judged by its start. */
export function masks(rule: NameRule, value: unknown): boolean {
  if (!(rule instanceof RegExp)) return rule === "secret";
  if (typeof value === "string") return rule.test(value.slice(0, 1024));
  // A whole number may be a code, but a flag or a fraction is no credential.
  return rule === CREDENTIAL && typeof value !== "boolean" &&
    !(typeof value === "number" && value % 1);
}

/** A name's letters and digits in lower case, as words. Escapes such as `%5F` divide words too. */
function words(name: string): string[] {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|(?=[A-Z][a-z])|%[235]\w/g, " ")
    .toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

function squash(name: string): string {
  return words(name).join("");
}

/** The built-in rules, with the user's `keys` added and the names in `allow` taken out. */
export function ruleFinder(
  keys: readonly (string | RegExp)[],
  allow: readonly string[],
): RuleFinder {
  const allowed = allow.map(squash);
  const builtInOnly = keys.length + allow.length === 0;
  return (name, inUrl) => {
    if (builtInOnly && !HINT.test(name)) return undefined;
    const parts = words(name);
    const letters = parts.join("");
    if (allowed.includes(letters)) return "allowed";
    const matches = (key: string | RegExp): boolean =>
      typeof key === "string"
        ? parts.slice(-16).some((_, at, last) => last.slice(at).join("") === squash(key))
        : name.search(key) >= 0;
    if (keys.some(matches)) return "secret";
    const spaced = parts.join(" ");
    if (SECRET.test(letters)) return MEASURE.test(spaced) ? TOKEN : CREDENTIAL;
    return (inUrl ? IN_URL : BY_VALUE).find(([pattern]) => pattern.test(spaced))?.[1] ??
      (KEY_VARIABLE.test(name) ? LONG_VALUE : undefined);
  };
}
