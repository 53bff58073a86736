import { DEBUG, ERROR, INFO, LEVELS, WARN } from "../core/levels.ts";
import type { Format, LogRecord } from "../core/record.ts";
import { type Sink, type SinkHost, type SinkOptions, sinkOptions } from "../core/sink.ts";
import { paintAnsi, paintNothing } from "../formats/color.ts";
import { toBytes } from "../formats/encode.ts";
import { jsonLine } from "../formats/json_line.ts";
import { clockTime, terminalLines } from "../formats/pretty_line.ts";
import { hostProcess } from "../runtime/host.ts";
import * as stdio from "../runtime/stdio.ts";
import { Check } from "../util/options.ts";
import { messageOf } from "../util/text.ts";
import { setDestination } from "./destinations.ts";

/** The options of `consoleSink`. */
export interface ConsoleSinkOptions extends SinkOptions {
  /**
   * `"split"` sends warnings, errors and their backtraces to stderr, and the rest to stdout.
   * Default `"stdout"`. Workers and browsers have only `"console"`, and use it whatever this says.
   */
  to?: "stdout" | "stderr" | "split" | "console";
  /** Default: pretty on a terminal or with `FORCE_COLOR`, or else JSON. */
  format?: Format;
}

function defaultFormat(fd: stdio.Descriptor): Format {
  const terminal = stdio.isTerminal(fd);
  const color = stdio.wantsColor(terminal);
  return terminal || color ? terminalLines(color ? paintAnsi : paintNothing, clockTime) : jsonLine;
}

/** Writes each record at once, so that lines keep their order with `console.log`. */
export function consoleSink(options: ConsoleSinkOptions = {}): Sink {
  const check = new Check("create the console sink");
  const shared = sinkOptions(options, ["to", "format"], check);
  const to = check.oneOf("to", options.to ?? "stdout", ["stdout", "stderr", "split", "console"]);
  const format = check.optional("format", options.format, "function");
  const direct = to !== "console" && hostProcess() !== undefined;
  const [stdout, stderr] = ([1, 2] as const)
    .map((fd) => ({ fd, format: format ?? defaultFormat(fd), healthy: true }));
  let host: SinkHost | undefined;
  const sink: Sink = {
    ...shared,
    attach: (given) => void (host = given),
    write(record: LogRecord): void {
      const rank = LEVELS.indexOf(record.level);
      const grave = record.backtrace || rank >= WARN;
      const stream = to === "stderr" || (to === "split" && grave) ? stderr : stdout;
      const output = stream.format(record);
      if (!direct) {
        // Browsers hide `console.debug` by default, and a backtrace is there to be seen.
        const method = LEVELS[Math.min(ERROR, Math.max(rank, grave ? INFO : DEBUG))];
        return stdio.writeConsole(method as stdio.ConsoleMethod, output);
      }
      const bytes = toBytes(output);
      try {
        stdio.writeStdio(stream.fd, bytes);
        stream.healthy = true;
      } catch (cause) {
        const what = `Cannot write to ${stream.fd === 1 ? "stdout" : "stderr"}: ${
          messageOf(cause)
        }`;
        if (stream.healthy) host?.report(new Error(what, { cause }));
        stream.healthy = false;
        host?.undeliverable([record]);
      }
    },
    status: () => ({ healthy: stdout.healthy && stderr.healthy, queued: 0 }),
  };
  setDestination(sink, !direct ? "console" : to === "stdout" ? "stdout" : "stderr");
  return sink;
}
