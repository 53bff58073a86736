// Masks the values of secret names inside text: in a query, a form, JSON (also when it is itself
// quoted in JSON), a header, SQL, a connection string, or what `inspect` prints.
//
// The work is linear. A name holds no separator, so each look back ends at the one before; a value
// is read only after a name that has a rule, and the search goes on after it.

import { REDACTED } from "./marks.ts";
import { type Judge, masks, USER_AND_PASSWORD } from "./names.ts";

/** A separator and the space after it. The last kind ends the heading of a multipart field. */
const SEPARATOR = /:(?<=" ?:)\s*|(?:=>?|:|%3D)[ \t]*|"\r\n\r\n/gi;

/** What stands before a separator: a name and its closing quote, or a bare name and its lead. */
const NAME =
  /(?<=["'`]([^"'`\\]{1,64})(\\*["'`])\s*|([?&#]|&amp;|[\n{,][ \t]*)?([^\s"'`=:?&#;,{(/\\]{1,64}) *|name="([^"]{1,64}))/y;

/** A quote, unless it closes a string of JSON that ends in the separator. */
const QUOTE = /\\*(?!"(,\s*\\*("|$)|[}\]]))["'`]/y;
const BRACKET = /\{|\[(?!Redacted\])/y;

/** Brackets whose first level holds text, and not only numbers. */
const HOLDS_TEXT = /(\[\s*)?[[{][^[\]{}]*["']\s*[,\]}]/y;

// An unquoted value runs to the next parameter or space, less the punctuation of its sentence.
const URL_VALUE = /[^&#=\n"]{1,64}(?=&\w)|[^\s&#"]*[^\s&#"'\\),.:;]/y;
const FORM_VALUE =
  /(?:Bearer |Basic |Token )?[^\s&"]*?(?=['\\),.:;]{0,4}(?:;[\w ]{1,32}=|[\s&"]|$))/y;
const HEADER_VALUE =
  /(?:(?!E[A-Z_]+ )[A-Z][\w-]* |token )?[^\s"\\]*[^\s"'\\),.:;](?:[;,] [\w.-]+=[^\s"\\;,]*)*/y;
const JSON_NUMBER = /-?\d[\w.+-]*/y;
/** After a colon with no space, what is not a port, a line and column, or the rest of `a:b:c`. */
const TIGHT_VALUE = /(?!\d+[^\w\s])[^\s"'\\:,;)\]}]{1,256}(?![^\s"'\\,;)\]}])/y;
const REST_OF_LINE = /.+/y;
const REST_OF_WORD = /[^\s&"'\\,;)\]}]*/y;

/** A word that prose would not have after a colon, as it has `expired` after `bad token:`. */
const NOT_PROSE = /^(\S+ )?(?=\S{0,24}[\d=!@#$%^&*+]|[a-zA-Z]{25})\S{6}/;
const LISTED_NAME = /^[\w-]{1,64}$/;
const EMAIL = /^[\w.+-]{1,64}@[a-z\d.-]{1,64}\.[a-z]{2,16}$/;

/** The names after which a colon needs no space or quote to be a separator. */
const TIGHT_NAME = /(?<=(?:^|[\s,;({'"])[\w-]{0,32}(?:password|secret|token|key)):/iy;

/** Nothing, what SQL has in place of a value, or the culprit in `Unexpected token: '<'`. */
const NO_VALUE = /^([?<>{}]?|\$\d\d?)$/;

/** A value that proves harmless is searched in its turn, unless it is longer than this. */
const SEARCHED_AGAIN = 256;

/** Whether `value` has the look of a secret, where its name alone may be part of a sentence. */
export function looksSecret(value: string): boolean {
  return NOT_PROSE.test(value) && !EMAIL.test(value);
}

/** Lists of headers and of a command's arguments have each name just before its value. */
export function isListedSecret(name: unknown, value: unknown, judge: Judge): boolean {
  if (typeof name !== "string" || typeof value !== "string") return false;
  // Too short for `looksSecret`, or one of our marks.
  if (value.length < 6 || value[0] === "[") return false;
  return LISTED_NAME.test(name) && masks(judge(name), value) && looksSecret(value);
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** Where the string or brackets that open at `at` end. Unclosed, they end at a stack's frames. */
function endOfGroup(text: string, at: number): number {
  let depth = 0;
  let quote = "";
  // JSON that is quoted in JSON has backslashes before its quotes: one, then three, and so on.
  let level = 0;
  let backslashes = 0;
  while (at < text.length && !text.startsWith("\n    at ", at)) {
    const character = text[at++];
    if (character === "\\") {
      backslashes++;
      continue;
    }
    if (quote) {
      if (character === quote && backslashes % (2 * level + 2) === level) quote = "";
    } else if ("\"'`".includes(character)) {
      quote = character;
      level = backslashes;
    } else if ("[{".includes(character)) depth++;
    else if ("]}".includes(character)) depth--;
    // SQL escapes a quote by doubling it.
    if (!quote && depth === 0 && character + text[at] !== "''") break;
    backslashes = 0;
  }
  return at;
}

/** The pattern for a value that has no quotes or brackets around it. */
function bareValue(separator: string, isJson: boolean, isLoose: boolean, inUrl: boolean): RegExp {
  if (separator[0] === '"') return REST_OF_LINE;
  if (isJson) return JSON_NUMBER;
  if (isLoose) return HEADER_VALUE;
  return inUrl ? URL_VALUE : FORM_VALUE;
}

export function maskPairs(text: string, judge: Judge): string {
  let masked = "";
  let copied = 0;
  let end = 0;
  // In a form, `#` starts no fragment.
  const hasQuery = text.includes("?");
  for (let found; (found = matchAt(SEPARATOR, text, end));) {
    const { 0: separator, index } = found;
    const start = end = index + separator.length;
    // A colon with nothing around it is in a time, a port, a stack's frame or a key such as `a:b`.
    const isTight = separator === ":" && !/["']/.test(text[index - 1] + text[start]);
    if (isTight && !matchAt(TIGHT_NAME, text, index)) continue;
    const [, quoted, nameQuote = "", lead = "", bare, field] = matchAt(NAME, text, index) ?? [];
    const inUrl = /[?&#]/.test(lead);
    const rule = judge(quoted ?? bare ?? field ?? "", inUrl);
    if (!rule || rule === "allowed") continue;

    const quote = matchAt(QUOTE, text, start)?.[0];
    // JSON stays valid: what stands for a number or an object is quoted as the name is.
    let shown = nameQuote + REDACTED + nameQuote;
    const hides = (value: string): boolean => !NO_VALUE.test(value) && masks(rule, value);
    let isSecret: boolean;
    if (quote) {
      end = endOfGroup(text, start);
      const rest = text.slice(start + quote.length, end);
      const closing = rest.endsWith(quote) ? quote : "";
      isSecret = hides(rest.slice(0, rest.length - closing.length));
      shown = quote + REDACTED + closing;
    } else if (matchAt(BRACKET, text, start)) {
      // In `cannot refresh token: {…}` the brackets hold the reason.
      const isProse = separator[0] === ":" && !nameQuote && !lead;
      const holdsText = rule !== USER_AND_PASSWORD && matchAt(HOLDS_TEXT, text, start) !== null;
      isSecret = !isProse && (rule === "secret" || holdsText);
      if (isSecret) {
        end = endOfGroup(text, start);
        end += matchAt(REST_OF_WORD, text, end)![0].length;
      }
    } else {
      const isJson = nameQuote !== "" && separator[0] === ":";
      // With a colon or a space it may be prose, unless it fills a line, as a header does.
      const isLoose = !isJson && /[: ]/.test(text[index - 1] + separator);
      const pattern = isTight
        ? TIGHT_VALUE
        : bareValue(separator, isJson, isLoose, inUrl && hasQuery);
      const value = matchAt(pattern, text, start)?.[0] ?? "";
      end += value.length;
      const fillsLine = lead[0] === "\n" && /[\r\n]/.test(text[end] ?? "\n");
      const isProse = isLoose && !fillsLine && !looksSecret(value);
      isSecret = !isProse && hides(value) && (!isJson || rule === "secret");
    }

    if (isSecret) {
      masked += text.slice(copied, start) + shown;
      copied = end;
    } else if (end - start < SEARCHED_AGAIN) end = start;
  }
  return masked + text.slice(copied);
}
