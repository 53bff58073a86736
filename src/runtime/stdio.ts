import { builtin, env, errorCode, hostProcess, isDeno } from "./host.ts";
import { sleepSync } from "./timers.ts";

/** 1 is stdout and 2 is stderr. */
export type Descriptor = 1 | 2;

interface Fs {
  writeSync(fd: number, bytes: Uint8Array, offset: number, length: number): number;
}

/** What Linux writes to a pipe whole or not at all. */
const PIPE_BUF = 4096;

let fs: Fs | undefined;

/** False on Workers and in browsers, which have only `console`. */
export function hasStdio(): boolean {
  return hostProcess() !== undefined;
}

/** Asks `node:tty`, because reading `process.stdout.isTTY` makes a pipe non-blocking. */
export function isTerminal(fd: Descriptor): boolean {
  return builtin<{ isatty(fd: number): boolean }>("tty")?.isatty(fd) ?? false;
}

/** Whether to colour output: `FORCE_COLOR` decides, then `NO_COLOR`, then the terminal. */
export function wantsColor(terminal: boolean): boolean {
  const force = env("FORCE_COLOR");
  if (force) return force !== "0" && force !== "false";
  return !env("NO_COLOR") && terminal && env("TERM") !== "dumb";
}

/** Writes the first `length` bytes, waiting while a pipe is full. Throws if the reader is gone. */
export function writeStdio(fd: Descriptor, bytes: Uint8Array, length: number): void {
  fs ??= builtin<Fs>("fs") as Fs;
  // Deno may write part of a longer buffer and then throw EAGAIN without saying how much.
  const most = isDeno() ? PIPE_BUF : length;
  for (let done = 0; done < length;) {
    try {
      done += fs.writeSync(fd, bytes, done, Math.min(most, length - done));
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      sleepSync(1);
    }
  }
}

/** Writes one line of the logger's own to stderr. With that gone there is nobody left to tell. */
export function warn(line: string): void {
  try {
    if (!hasStdio()) return writeConsole("error", line);
    const bytes = new TextEncoder().encode(`${line}\n`);
    writeStdio(2, bytes, bytes.length);
  } catch { /* see above */ }
}

/** The `console` methods that a record may go to. */
export type ConsoleMethod = "debug" | "info" | "warn" | "error";

/** The real methods, for as long as `console`'s own are replaced by ones that log. */
export const realConsole: Partial<Record<ConsoleMethod, (line: string) => void>> = {};

/** Passes a line to `console` as its only argument, so that `%` in it stays text. */
export function writeConsole(method: ConsoleMethod, line: string): void {
  (realConsole[method] ?? console[method]).call(console, line);
}
