import type { LogRecord } from "../contracts/record.ts";
import { isTerminal, wantsColor } from "../runtime/stdio.ts";
import { Check } from "../util/options.ts";
import { type Paint, paintAnsi, paintNothing } from "./color.ts";
import { prettyLines, terminalLines } from "./pretty_line.ts";
import { type TimeFormatter, timeFormatter, type TimeOptions } from "./time.ts";

/** The options of `prettyFormat`. */
export interface PrettyOptions extends TimeOptions {
  /** Default: as `FORCE_COLOR` and `NO_COLOR` say, or else if stdout is a terminal. */
  color?: boolean;
}

/** The painter that a `color` option asks for. */
export function painter(color: boolean | undefined, check: Check): Paint {
  const on = check.optional("color", color, "boolean") ?? wantsColor(isTerminal(1));
  return on ? paintAnsi : paintNothing;
}

function readOptions(options: PrettyOptions): [Paint, TimeFormatter] {
  const check = new Check("make the pretty format");
  check.keys("options", options, ["color", "time", "timeZone"]);
  const { time = "HH:mm:ss.SSS", timeZone = "local" } = options;
  return [painter(options.color, check), timeFormatter({ time, timeZone }, check)];
}

/**
 * Aligned columns for people, with replayed lines marked `↳` and errors spelt out below. Unlike
 * the other formats it shows the local time of day, unless `time` or `timeZone` say otherwise.
 */
export function prettyFormat(options: PrettyOptions = {}): (record: LogRecord) => string {
  return prettyLines(...readOptions(options));
}

/** The console's default layout on a terminal, with the options of `prettyFormat`. */
export function terminalFormat(options: PrettyOptions): (record: LogRecord) => string {
  return terminalLines(...readOptions(options));
}
