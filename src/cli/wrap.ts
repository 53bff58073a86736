// Breaks a line that is wider than the terminal, between words, with a hanging indent.

import { withoutColors } from "./prefix.ts";

const NARROW_ONLY = /^[\x20-\u02ff↳…─│×·–]*$/;
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/u;
const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;

/** A colour or a character. */
// deno-lint-ignore no-control-regex
const ATOM = /\x1b\[[\d;]*m|./gsu;

/** The columns that painted text takes. */
export function columnsOf(painted: string): number {
  const text = withoutColors(painted);
  if (NARROW_ONLY.test(text)) return text.length;
  let columns = 0;
  for (const char of text) columns += NO_WIDTH.test(char) ? 0 : WIDE.test(char) ? 2 : 1;
  return columns;
}

/** A word that no row has room for, such as JSON or a path, in parts that end with `,` or `/`. */
function partsOf(word: string, room: number): string[] {
  if (columnsOf(word) <= room) return [word];
  return word.split(/(?<=[,/&])/).flatMap((part) => {
    return columnsOf(part) <= room ? [part] : part.match(ATOM) ?? [];
  });
}

/** `line` in rows of at most `width` columns. Those after the first start at column `indent`. */
export function wrap(line: string, width: number, indent: number): string {
  if (columnsOf(line) <= width) return line;
  indent = Math.min(indent, Math.floor(width / 2));
  let rows = "";
  let column = 0;
  for (const [, spaces, word] of line.matchAll(/( *)([^ ]+| $)/g)) {
    let gap = spaces;
    for (const part of partsOf(word, width - indent)) {
      const columns = columnsOf(part);
      if (column > 0 && column + gap.length + columns > width) {
        gap = "";
        if (columns > 0) rows += `\n${" ".repeat(column = indent)}`;
      }
      rows += gap + part;
      column += gap.length + columns;
      gap = "";
    }
  }
  return rows;
}
