// Finds secrets inside text by their shape. Every pattern takes linear time: it cannot fail once it
// has read far, or what it reads ends where the next try would start, or its reach is bounded.

import { REDACTED } from "./marks.ts";
import { masks, type RuleFinder } from "./names.ts";
import { looksSecret, maskPairs } from "./pairs.ts";

const COLON = 58;
const EQUALS = 61;

/** Text shorter than this has room for a pair such as `pwd=x`, and for no other secret. */
const SHORT = 12;

/**
 * What some rule below needs: `a=b`, `a: b`, `Bearer`, `PASSWORD '` or ` -u`, but not `12:30` or
 * `Error: x`. Each choice starts at a rare character, which keeps the search of a stack quick.
 */
const SIGN =
  /=|:(?:(?<=["' ]:|(?:ord|ORD|ret|RET|ken|KEN|ey|EY):)|(?<!Error:)[\s"']|\\?\/\\?\/[^\s/:@]*[:@])|%(?:3[Dd]|22)|--[a-z]|<\/|eyJ|[Bb](?:earer|asic|EARER|ASIC)|E KEY|"\r|'(?<=[dDyY] ')|-(?<= -)\w|Failing row|JSON/;

/** A part of every match of `SIGN`. It is quicker to look for, and short text seldom has one. */
const HINT = /[=:%"<'(]|--|yJ|E K|[Bb](?:ear|as|EAR|AS)/;

/** Whether `text` needs `maskSecrets`. All text takes this test, so it allocates nothing. */
export function mayHoldSecret(text: string): boolean {
  if (text.length >= SHORT) return HINT.test(text) && SIGN.test(text);
  // For short text a loop is quicker than entering the RegExp engine.
  for (let at = 1; at < text.length - 1; at++) {
    const code = text.charCodeAt(at);
    if (code === COLON || code === EQUALS) return true;
  }
  return false;
}

/**
 * The password in `://ada:hunter2@host`, also with spaces or an unescaped `/`, `?` or `#`, or a
 * long token in the user's place. `://host:8080/@ada` does not match, as digits alone are a port.
 */
const URL_CREDENTIAL =
  /(:\\?\/\\?\/)(?:(?=[\w-]*\d)[\w-]{20,}(?=(?::|:x-oauth-basic)?@)|([^\s/?#:["]*:)(?:[^\s/?#"]+|(?!\d+\W|[\s/?#@])(?:[^/?#\n]+|\S{1,256}))(?=@))/g;

/** A PEM private key. With no `-----END` line, it ends with the text or at a stack's frames. */
const PRIVATE_KEY =
  /(-----BEGIN [A-Z\d ]{0,20}PRIVATE KEY[A-Z ]{0,6}-----)(?=[\s\\r]*[\w+/-]{7})[^]*?(?=-----END|\n {4}at |$)/g;

/** `eyJ…`, which is JSON in base64, and its dotted parts. With no parts it is only a cursor. */
const JWT = /(?<!(?<!\\)[a-z])eyJ[\w-]{12,}((?:\.\.?[\w-]+){0,4})/g;

const SCHEME_AND_TOKEN = /\b(bearer|basic)( +|%20)([\w.~+/|%:-]*[\w+/-])=*/gi;

/** What prose has after `bearer` or `basic`, as in `basic authentication`. */
const WORD = /^([A-Z]?[a-z]{1,15}(-based)?|.{1,5})$/;

/** A command's option and its argument: `--token a1` or `--token "a 1"`, but not `--token -v`. */
const OPTION = /(?<![\w-])(--([a-z][\w-]{0,63}) +)(?=[^\s-])(?:(["'])([^"'\n]*)(?=\3)|([^\s"']+))/g;

/** An XML element that holds only text or CDATA: `<password>a1</password>`. */
const ELEMENT = /(<([\w:.-]{1,64})(?: [^<>]{0,256})?>)(<!\[CDATA\[.{0,256}?\]\]>|[^<]+)(?=<\/\2>)/g;

/** A member of JSON that stands in a URL, as GraphQL's variables do: `%22token%22%3A%22a1%22`. */
const ENCODED_MEMBER =
  /(%22([\w-]{1,64})%22(?:%3A|:)(?:%20|\+)?%22)([^\s&]*?)(?=(?<!%5C)%22|[\s&]|$)/gi;

/** Drizzle's `Failed query: …\nparams: a,b`. The values end with the text or a stack's frames. */
const QUERY = /(query: [^]*?(?:params: |$))([^]*?)(?=\n {4}at |$)/gi;

/** The password in curl's `-u ada:a1`, `-su ada:'a 1'` or `--user "ada:a 1"`. */
const CURL_USER =
  /( -(?:\w{0,4}u|[\w-]{0,7}user)[ =]?[^\s:]{0,64}:["']?)(?:(?<=["']\S{0,64})[^"'\n]+|[^\s"']+)/g;

/** Secrets that the words before them give away. Those words are the first group. */
const AFTER_WORDS = [
  // SQL's `PASSWORD 'a1'` and `IDENTIFIED BY 'it''s'`.
  /((?:password|identified.{0,64} by) ')(?:[^'\n]+|'')+/gi,
  // Postgres quotes a whole row, and names none of its columns.
  /(Failing row contains )[^]*?(?=\n {4}at |$)/g,
  // V8 quotes broken JSON from ten characters before the fault, which cuts off the first value's
  // name: `Unexpected token 'h', ..."assword": hunter2}" is not valid JSON`.
  /(', \.\.\."(?:\w*": ?)?)[^,]{4,21}?(?=,|"\.* is not )/g,
  // Bun quotes the value alone. `undefined` and the `Not` of `Not Found` are clues, and stay.
  /(Parse error: Unexpected identifier ")(?!undefined|object|[A-Z][a-z]*")[^"]+/g,
];

const NAME_BEFORE = /([\w-]+)\W+(?:Bearer )?$/;

/** Whether the parameters of the SQL in `query` are secret: it takes some, and names a secret. */
export function hasSecretParameters(query: string, ruleFor: RuleFinder): boolean {
  // A column counts if even a plain word would be masked under its name, so `tokens` does not.
  return /[?$:@]/.test(query) && query.split(/\W+/).some((name) => masks(ruleFor(name), "word"));
}

export function maskSecrets(text: string, ruleFor: RuleFinder): string {
  /** Whether what starts at `at` is the value of a name that the user has allowed. */
  function isAllowed(at: number): boolean {
    const name = NAME_BEFORE.exec(text.slice(Math.max(0, at - 64), at));
    return name !== null && ruleFor(name[1]) === "allowed";
  }

  function maskNamed(hit: string, start: string, name: string, value: string): string {
    return value && masks(ruleFor(name), value) ? start + REDACTED : hit;
  }

  // `start` ends in the word `params`, so the user's rule for that name counts too.
  text = text.replace(QUERY, (hit, start, values) => {
    return values && hasSecretParameters(start, ruleFor) ? start + REDACTED : hit;
  });
  for (const pattern of AFTER_WORDS) text = text.replace(pattern, `$1${REDACTED}`);
  if (text.includes("curl ")) text = text.replace(CURL_USER, `$1${REDACTED}`);
  text = text.replace(URL_CREDENTIAL, `$1$2${REDACTED}`);
  text = text.replace(PRIVATE_KEY, (hit, heading, at) => isAllowed(at) ? hit : heading + REDACTED);
  text = text.replace(JWT, (hit, parts, at) => parts.length > 7 && !isAllowed(at) ? REDACTED : hit);
  text = text.replace(SCHEME_AND_TOKEN, (hit, scheme, space, token, at) => {
    const isSecret = !WORD.test(token) && (/bearer/i.test(scheme) || isUserAndPassword(token));
    return isSecret && !isAllowed(at) ? scheme + space + REDACTED : hit;
  });
  text = text.replace(OPTION, (hit, start, name, quote, quoted, bare) => {
    if (quote) return maskNamed(hit, start + quote, name, quoted);
    return looksSecret(bare) ? maskNamed(hit, start, name, bare) : hit;
  });
  text = text.replace(ELEMENT, maskNamed).replace(ENCODED_MEMBER, maskNamed);
  return maskPairs(text, ruleFor);
}

function isUserAndPassword(base64: string): boolean {
  // Tested first, because `atob` throws at anything else, and that is slow.
  return /^[a-z\d+/]+$/i.test(base64) && base64.length % 4 !== 1 && atob(base64).includes(":");
}
