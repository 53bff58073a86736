import type { Level } from "../core/levels.ts";
import type { Format, LogRecord } from "../core/record.ts";
import { type Sink, type SinkHost, type SinkOptions, sinkOptions } from "../core/sink.ts";
import { paintAnsi, paintNothing } from "../formats/color.ts";
import { toBytes } from "../formats/encode.ts";
import { jsonLine } from "../formats/json_line.ts";
import { clockTime, prettyLines } from "../formats/pretty_line.ts";
import { errorCode } from "../runtime/host.ts";
import * as stdio from "../runtime/stdio.ts";
import { Check } from "../util/options.ts";
import { messageOf } from "../util/text.ts";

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

const METHODS: Record<Level, stdio.ConsoleMethod> = {
  trace: "debug",
  debug: "debug",
  info: "info",
  warn: "warn",
  error: "error",
  fatal: "error",
};

function defaultFormat(fd: stdio.Descriptor): Format {
  const terminal = stdio.isTerminal(fd);
  const color = stdio.wantsColor(terminal);
  return terminal || color ? prettyLines(color ? paintAnsi : paintNothing, clockTime) : jsonLine;
}

function viaConsole(format: Format): Sink {
  return {
    write(record: LogRecord): void {
      const output = format(record);
      if (typeof output !== "string") {
        throw new TypeError("Cannot write to the console: the format must return text");
      }
      // Browsers hide `console.debug` by default, and a backtrace is there to be seen.
      const method = METHODS[record.level];
      stdio.writeConsole(record.backtrace && method === "debug" ? "info" : method, output);
    },
  };
}

function viaStdio(to: "stdout" | "stderr" | "split", format: Format | undefined): Sink {
  const formats = { 1: format ?? defaultFormat(1), 2: format ?? defaultFormat(2) };
  const failing = { 1: false, 2: false };
  let host: SinkHost | undefined;
  return {
    attach(given: SinkHost): void {
      host = given;
    },
    write(record: LogRecord): void {
      const { level, backtrace } = record;
      const grave = backtrace || level === "warn" || level === "error" || level === "fatal";
      const fd = to === "stderr" || (to === "split" && grave) ? 2 : 1;
      const bytes = toBytes(formats[fd](record));
      try {
        stdio.writeStdio(fd, bytes, bytes.length);
        failing[fd] = false;
      } catch (cause) {
        const reason = errorCode(cause) === "EPIPE" ? "its reader has gone" : messageOf(cause);
        const what = `Cannot write to ${fd === 1 ? "stdout" : "stderr"}: ${reason}`;
        if (!failing[fd]) host?.report(new Error(what, { cause }));
        failing[fd] = true;
        host?.undeliverable([record]);
      }
    },
    status: () => ({ healthy: !failing[1] && !failing[2], queued: 0 }),
  };
}

/** Writes each record at once, so that lines keep their order with `console.log`. */
export function consoleSink(options: ConsoleSinkOptions = {}): Sink {
  const check = new Check("create the console sink");
  const shared = sinkOptions(options, ["to", "format"], check);
  const targets = ["stdout", "stderr", "split", "console"] as const;
  const to = check.oneOf("to", options.to ?? "stdout", targets);
  const format = check.optional("format", options.format, "function");
  const sink = to === "console" || !stdio.hasStdio()
    ? viaConsole(format ?? defaultFormat(1))
    : viaStdio(to, format);
  return { ...shared, ...sink };
}
