import { builtin, env, hostProcess, isDeno } from "./host.ts";
import { sleepSync } from "./timers.ts";

/** 1 is stdout and 2 is stderr. */
export type Descriptor = 1 | 2;

interface Fs {
  writeSync(fd: number, bytes: Uint8Array): number;
}

/** What Linux writes to a pipe whole or not at all. */
const PIPE_BUF = 4096;

let fs: Fs | undefined;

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

/** Writes all of `bytes`, waiting while a pipe is full. Throws if the reader is gone. */
export function writeStdio(fd: Descriptor, bytes: Uint8Array): void {
  fs ??= builtin<Fs>("fs") as Fs;
  // Deno may write part of a longer buffer and then throw EAGAIN without saying how much.
  const most = isDeno() ? PIPE_BUF : Infinity;
  for (let done = 0; done < bytes.length;) {
    try {
      done += fs.writeSync(fd, bytes.subarray(done, done + most));
    } catch (error) {
      if ((error as { code?: string }).code !== "EAGAIN") throw error;
      sleepSync(1);
    }
  }
}

/** Writes one line of the logger's own to stderr. With that gone there is nobody left to tell. */
export function warn(line: string): void {
  try {
    if (!hostProcess()) return writeConsole("error", line);
    writeStdio(2, new TextEncoder().encode(`${line}\n`));
  } catch { /* see above */ }
}

/** The `console` methods that a record may go to. */
export type ConsoleMethod = "debug" | "info" | "warn" | "error";

/** The real methods, for as long as `console`'s own are replaced by ones that log. */
export const realConsole: Partial<Record<ConsoleMethod, (line: unknown) => void>> = {};

/** Passes a line to `console` as its only argument, so that `%` in it stays text. */
export function writeConsole(method: ConsoleMethod, line: string | Uint8Array): void {
  (realConsole[method] ?? console[method]).call(console, line);
}
