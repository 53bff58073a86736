import { LEVELS, WARN } from "../contracts/levels.ts";
import { type Format, type LogRecord, recordOf } from "../contracts/record.ts";
import {
  ENTRY_WRITERS,
  type Sink,
  type SinkHost,
  type SinkOptions,
  sinkOptions,
} from "../contracts/sink.ts";
import { paintAnsi, paintNothing } from "../formats/color.ts";
import { directEncoder } from "../formats/direct.ts";
import { appendOutput } from "../formats/encode.ts";
import type { EntryEncoder } from "../formats/json_bytes.ts";
import { jsonLine } from "../formats/json_line.ts";
import { clockTime, terminalLines } from "../formats/pretty_line.ts";
import type { Entry } from "../memory/entry.ts";
import { hostProcess } from "../runtime/host.ts";
import * as stdio from "../runtime/stdio.ts";
import { ByteBuffer } from "../util/bytes.ts";
import * as option from "../util/option_table.ts";
import { Check } from "../util/options.ts";
import { messageOf } from "../util/text.ts";
import { setDestination } from "./destinations.ts";

/** The options of `consoleSink`. */
export interface ConsoleSinkOptions extends SinkOptions {
  /**
   * `"split"` sends warnings, errors and their backtraces to stderr, and the rest to stdout.
   * Default `"stdout"`, but `"console"` on Deno Deploy and with Deno's own OpenTelemetry on. Workers
   * and browsers have only `"console"`, and use it whatever this says.
   */
  to?: "stdout" | "stderr" | "split" | "console";
  /** Default: pretty on a terminal or with `FORCE_COLOR`, or else JSON. */
  format?: Format;
}

export const CONSOLE_OPTIONS = /* @__PURE__ */ option.table(() => ({
  to: option.word("stdout", "stderr", "split", "console"),
  format: option.callback<Format>("format"),
} satisfies option.TableOf<Omit<ConsoleSinkOptions, keyof SinkOptions>>));

/** One of the two descriptors. */
interface Stream {
  readonly name: "stdout" | "stderr";
  readonly format: Format;
  readonly encodeEntry: EntryEncoder | undefined;
  /** Missing where there is no real process. */
  readonly write: stdio.StdioWriter | undefined;
  healthy: boolean;
}

/** Four times this holds the most that the direct encoder asks for, so it never has to shrink. */
const BUFFER_SIZE = 32_768;

/** No user code runs between filling it and writing it, so one serves every console sink. */
let sharedBuffer: ByteBuffer | undefined;

function emptyBuffer(): ByteBuffer {
  sharedBuffer ??= new ByteBuffer(BUFFER_SIZE);
  sharedBuffer.clear();
  return sharedBuffer;
}

/** `collected` lines go on to a log store, where colour would be noise. */
function defaultFormat(fd: stdio.Descriptor, collected: boolean): Format {
  const terminal = stdio.isTerminal(fd);
  const color = stdio.wantsColor(terminal && !collected);
  return terminal || color ? terminalLines(color ? paintAnsi : paintNothing, clockTime) : jsonLine;
}

/** Browsers hide `console.debug` by default, and a backtrace is there to be seen. */
function consoleMethod({ level, backtrace }: LogRecord): stdio.ConsoleMethod {
  if (level === "error" || level === "fatal") return "error";
  if (level === "warn") return "warn";
  return level === "info" || backtrace ? "info" : "debug";
}

/** Writes each record at once, so that lines keep their order with `console.log`. */
export function consoleSink(options: ConsoleSinkOptions = {}): Sink {
  return makeConsoleSink(options, directEncoder);
}

/** `consoleSink`. Without `encoderOf` it writes the same lines, but builds a record for each. */
export function makeConsoleSink(
  options: ConsoleSinkOptions = {},
  encoderOf?: typeof directEncoder,
): Sink {
  const check = new Check("create the console sink");
  const shared = sinkOptions(options, Object.keys(CONSOLE_OPTIONS), check);
  const { to, format } = option.readOptions(CONSOLE_OPTIONS, options, check);
  const collected = (!options.to || to === "console") && stdio.isConsoleCollected();
  const hasDescriptor = to !== "console" && hostProcess() !== undefined;
  const usual = open(to === "stderr" ? 2 : 1);
  // For warnings, errors and their backtraces.
  const urgent = to === "split" ? open(2) : usual;
  let host: SinkHost | undefined;

  function open(fd: stdio.Descriptor): Stream {
    const chosen = format ?? defaultFormat(fd, collected);
    return {
      name: fd === 1 ? "stdout" : "stderr",
      format: chosen,
      encodeEntry: encoderOf?.(chosen, "\n"),
      write: hostProcess() && stdio.stdioWriter(fd),
      healthy: true,
    };
  }

  /** Returns whether the bytes were written. */
  function send(stream: Stream, bytes: Uint8Array, length: number): boolean {
    try {
      stream.write?.(bytes, length);
      stream.healthy = true;
    } catch (cause) {
      const error = new Error(`Cannot write to ${stream.name}: ${messageOf(cause)}`, { cause });
      if (stream.healthy) host?.report(error);
      stream.healthy = false;
    }
    return stream.healthy;
  }

  function write(record: LogRecord): void {
    const stream = record.backtrace || LEVELS.indexOf(record.level) >= WARN ? urgent : usual;
    const output = stream.format(record);
    // Binary output is of no use to a collector, which would get the array's printed form.
    if (!hasDescriptor || (collected && typeof output === "string")) {
      return stdio.writeConsole(consoleMethod(record), output);
    }
    const buffer = emptyBuffer();
    appendOutput(buffer, output, "\n");
    if (!send(stream, buffer.bytes, buffer.length)) host?.undeliverable([record]);
  }

  function writeEntry(entry: Entry): void {
    const stream = entry.rank >= WARN ? urgent : usual;
    const buffer = emptyBuffer();
    if (!stream.encodeEntry?.(entry, buffer)) write(recordOf(entry));
    else if (!send(stream, buffer.bytes, buffer.length)) host?.undeliverable([recordOf(entry)]);
  }

  const direct = hasDescriptor && !collected;
  if (direct && (usual.encodeEntry || urgent.encodeEntry)) ENTRY_WRITERS.set(write, writeEntry);
  setDestination(write, direct ? urgent.name : "console");
  return {
    ...shared,
    attach(given: SinkHost): void {
      host = given;
    },
    write,
    status: () => ({ healthy: usual.healthy && urgent.healthy, queued: 0 }),
  };
}
