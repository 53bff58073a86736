// The `treering` command: checks its paths, then reads each in turn.

import { isRing } from "../recorder/read.ts";
import { commandArguments, gunzip, pipeChunks, standardInput } from "../runtime/command.ts";
import { exitProcess } from "../runtime/exit.ts";
import { demandAccess, type FileStats, stat } from "../runtime/fs.ts";
import { errorCode } from "../runtime/host.ts";
import { isTerminal, warn, writeStdio } from "../runtime/stdio.ts";
import { after } from "../runtime/timers.ts";
import { escapeControls, messageOf, safeJson, utf8 } from "../util/text.ts";
import { HELP, parseArguments } from "./arguments.ts";
import { collect, isGzip, peek } from "./chunks.ts";
import { FileReader, type FileReaderOptions } from "./file_reader.ts";
import { LineSplitter } from "./lines.ts";
import { listFile, listFolder, listSeries } from "./listing.ts";
import { Printer } from "./printer.ts";
import { RingPrinter } from "./rings.ts";

/** A path that has been checked. Without `stats` it is standard input. */
interface Input {
  readonly path: string;
  readonly stats?: FileStats & { isDirectory(): boolean };
}

const FAILED = 2;
/** `--follow` polls, since change events miss network and container mounts. */
const POLL_MS = 250;
/** This many first bytes are enough to tell gzip and a ring from text. */
const MAGIC_BYTES = 8;

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "there is no such file or folder",
  EACCES: "permission is denied",
};

function cannotRead(path: string, error: unknown): string {
  const reason = REASONS[errorCode(error) ?? ""] ?? messageOf(error).replace(/^Cannot.*?: /, "");
  return `Cannot read ${path === "-" ? "standard input" : safeJson(path)}: ${reason}`;
}

function write(text: string): void {
  try {
    writeStdio(1, utf8(text));
  } catch (error) {
    // The reader has had enough, as `head` does.
    if (errorCode(error) === "EPIPE") exitProcess(0);
    fail(`Cannot write the output: ${messageOf(error)}`);
  }
}

function fail(message: string): never {
  warn(escapeControls(message));
  return exitProcess(FAILED);
}

function inputAt(path: string): Input {
  if (path === "-") return { path };
  try {
    demandAccess(path, ["read"]);
    const stats = stat(path) as Input["stats"];
    if (!stats) throw new Error(REASONS.ENOENT);
    return { path, stats };
  } catch (error) {
    return fail(cannotRead(path, error));
  }
}

async function readStream(stream: AsyncIterable<Uint8Array>, printer: Printer): Promise<void> {
  const [head, whole] = await peek(stream, MAGIC_BYTES);
  if (isRing(head)) return new RingPrinter(printer).print(await collect(whole));
  const lines = new LineSplitter((line) => printer.line(line));
  try {
    for await (const chunk of isGzip(head) ? gunzip(whole) : whole) {
      lines.push(chunk);
      printer.flush();
    }
  } finally {
    lines.end();
  }
}

/** Makes the function that prints what is new in `input`. */
function readerOf({ path, stats }: Input, options: FileReaderOptions): () => Promise<void> {
  if (stats?.isDirectory() || stats?.isFile()) {
    const list = stats.isDirectory() ? listFolder : options.follow ? listSeries : listFile;
    const reader = new FileReader(list(path), options);
    return () => reader.read();
  }
  return () => readStream(stats ? pipeChunks(path) : standardInput(), options.printer);
}

async function run(words: readonly string[]): Promise<number> {
  const args = parseArguments(words, Date.now());
  if (args.help || (args.paths.length === 0 && isTerminal(0))) {
    write(HELP);
    return args.help ? 0 : FAILED;
  }
  const inputs = (args.paths.length > 0 ? [...new Set(args.paths)] : ["-"]).map(inputAt);
  const printer = new Printer(args, isTerminal(1), write);
  /** A fault that lasts is reported once, however often `--follow` meets it. */
  const reported = new Set<string>();
  const onError = (path: string, error: unknown): void => {
    printer.flush();
    if (!reported.has(path)) warn(escapeControls(cannotRead(path, error)));
    reported.add(path);
  };

  const polled: (() => Promise<void>)[] = [];
  const streams: Promise<void>[] = [];
  for (const input of inputs) {
    const reader = readerOf(input, { printer, follow: args.follow, onError });
    const read = (): Promise<void> =>
      reader().catch((error) => onError(input.path, error)).finally(() => printer.flush());
    const isStream = !input.stats?.isFile() && !input.stats?.isDirectory();
    // A stream that is followed must not hold up the files beside it.
    if (args.follow && isStream) streams.push(read());
    else await read();
    if (args.follow && !isStream) polled.push(read);
  }
  while (polled.length > 0) {
    await new Promise<void>((resolve) => after(POLL_MS, resolve, "strong"));
    for (const read of polled) await read();
  }
  await Promise.all(streams);
  return reported.size > 0 ? FAILED : 0;
}

/** Runs the command, and ends the process. */
export function main(): void {
  run(commandArguments()).then(exitProcess, (error) => fail(messageOf(error)));
}
