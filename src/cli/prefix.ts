// The text that a tool puts before a line: the name in it says who wrote the line. The rest, such
// as a time or a level, changes from line to line, and the record has its own.

import { copyText } from "../util/text.ts";

// deno-lint-ignore no-control-regex
const COLOR = /\x1b\[[\d;]*[mK]/g;

const DAY_OR_MONTH = "Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec";
const LEVEL = "trace|debug|dbg|log|info|inf|notice|warn|warning|wrn|error|err|fatal|stdout|stderr";

const NOT_A_NAME = [
  // `2026-07-14T09:30:00.123Z`, `09:30:00,123 +02:00` or `9:30:00 AM`.
  /(\d{4}-\d\d-\d\dT)?\d\d?:\d\d:\d\d([.,]\d+)?( ?[+-]\d\d:?\d\d|Z| (?:[AP]M|[A-Z]{1,4}T|UTC)\b)?/g,
  // The words of a date, as in `Tue Jul 14`.
  new RegExp(`\\b((${DAY_OR_MONTH}),? +)+(?=\\d)`, "g"),
  // The line number of `grep -n`: `app.log:12:` or `app.log-13-`.
  /[:-]\d+[:-]$/g,
];

/** A word that names nothing: `|`, `2026-07-14`, `[12.345]` or `+3ms`, but not `[0]` or `web-1`. */
const FILLER = /^(?!\[\d{1,2}\]$)(\P{L}*|\W*\d[\d.]*m?s\W*)$/u;
/** `INFO`, `[ERROR]` or `(log)`. */
const LEVEL_WORD = new RegExp(`^\\W*(${LEVEL})\\W*$`, "i");

export function withoutColors(text: string): string {
  return text.includes("\x1b") ? text.replace(COLOR, "") : text;
}

/** `web-1` from `web-1  | `, and `host shop[7]` from `Jul 14 09:30:00 host shop[7]: `. */
export function nameIn(prefix: string): string {
  const words = NOT_A_NAME.reduce((text, pattern) => text.replace(pattern, " "), prefix)
    .split(/\s+/)
    .filter((word) => !FILLER.test(word) && !LEVEL_WORD.test(word))
    .map((word) => word.replace(/[:|]$/, "").replace(/^\[(?:pod\/)?([^\]]*)\]$/, "$1"));
  // A name is kept, so it must not be a slice of a whole chunk of input.
  return copyText(words.join(" "));
}
