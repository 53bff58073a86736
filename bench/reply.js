// A contender's stdout may be what is measured, so it answers on stderr, in lines with a mark.

import { writeSync } from "node:fs";

export const MARK = "reply ";

export function reply(value) {
  writeSync(2, `${MARK}${JSON.stringify(value)}\n`);
}
