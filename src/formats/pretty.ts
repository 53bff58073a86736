import type { Format } from "../core/record.ts";
import { isTerminal, wantsColor } from "../runtime/stdio.ts";
import { Check } from "../util/options.ts";
import { paintAnsi, paintNothing } from "./color.ts";
import { clockTime, prettyLines } from "./pretty_line.ts";

/** The options of `prettyFormat`. */
export interface PrettyOptions {
  /** Default: as `FORCE_COLOR` and `NO_COLOR` say, or else if stdout is a terminal. */
  color?: boolean;
}

/** Aligned columns for people, with replayed lines marked `↳` and errors spelt out below. */
export function prettyFormat(options: PrettyOptions = {}): Format {
  const check = new Check("make the pretty format");
  check.keys("options", options, ["color"]);
  const color = check.optional("color", options.color, "boolean") ?? wantsColor(isTerminal(1));
  return prettyLines(color ? paintAnsi : paintNothing, clockTime);
}
