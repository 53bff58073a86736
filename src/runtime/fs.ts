// The file system, as far as log files need it. `node:fs` is the one interface that Deno, Bun and
// Node share.

import { builtin, hostProcess, permitted } from "./host.ts";

export interface FileStats {
  readonly dev: number;
  readonly ino: number;
  readonly nlink: number;
  readonly size: number;
  readonly mtimeMs: number;
  isFile(): boolean;
}

type Done<Result> = (error: Error | null, result: Result) => void;

export interface Fs {
  openSync(path: string, flags: string, mode?: number): number;
  closeSync(fd: number): void;
  readSync(fd: number, into: Uint8Array, offset: number, length: number, position: number): number;
  writeSync(fd: number, bytes: Uint8Array, offset: number, length: number): number;
  read(
    fd: number,
    into: Uint8Array,
    at: number,
    size: number,
    from: number,
    done: Done<number>,
  ): void;
  write(fd: number, bytes: Uint8Array, offset: number, length: number, done: Done<number>): void;
  fsync(fd: number, done: Done<void>): void;
  fsyncSync(fd: number): void;
  ftruncateSync(fd: number, size: number): void;
  futimesSync(fd: number, accessed: number, modified: number): void;
  fstatSync(fd: number): FileStats;
  statSync(path: string, options: { throwIfNoEntry: false }): FileStats | undefined;
  lstatSync(path: string, options: { throwIfNoEntry: false }): FileStats | undefined;
  readdirSync(path: string): string[];
  mkdirSync(path: string, options?: { recursive: true }): unknown;
  renameSync(from: string, to: string): void;
  unlinkSync(path: string): void;
  rmdirSync(path: string): void;
}

export interface Paths {
  resolve(path: string): string;
  join(...parts: string[]): string;
  parse(path: string): { dir: string; base: string; name: string; ext: string };
}

let loadedFs: Fs | undefined;

/** False on Workers, whose `node:fs` forgets what it is given, and in browsers. */
export function hasFiles(): boolean {
  return hostProcess() !== undefined;
}

export function fs(): Fs {
  return loadedFs ??= builtin<Fs>("fs") as Fs;
}

export function paths(): Paths {
  return builtin<Paths>("path") as Paths;
}

/** Throws for a URL that names no local file. */
export function pathOfUrl(url: string): string {
  type Urls = { fileURLToPath(url: string): string };
  return (builtin<Urls>("url") as Urls).fileURLToPath(url);
}

/** What `path` leads to, or `undefined` if nothing is there. */
export function stat(path: string): FileStats | undefined {
  return fs().statSync(path, { throwIfNoEntry: false });
}

/** As `stat`, but of a link itself. */
export function lstat(path: string): FileStats | undefined {
  return fs().lstatSync(path, { throwIfNoEntry: false });
}

/** Throws, where Deno would prompt, unless the program has each kind of access to `path`. */
export function demandAccess(path: string, kinds: readonly ("read" | "write")[]): void {
  const flags = kinds.filter((name) => !permitted({ name, path }))
    .map((name) => `--allow-${name}=${path}`);
  if (flags.length > 0) throw new Error(`Deno needs ${flags.join(" and ")}`);
}

/** For a step whose failure changes nothing that follows. */
export function attempt<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}
