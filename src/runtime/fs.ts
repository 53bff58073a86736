// The file system, as far as log files need it. `node:fs` is the one interface that Deno, Bun and
// Node share.

import { builtin, hostProcess, isDeno, permitted } from "./host.ts";

export interface FileStats {
  readonly dev: number;
  readonly ino: number;
  readonly nlink: number;
  readonly size: number;
  readonly mtimeMs: number;
  isFile(): boolean;
  isFIFO(): boolean;
}

/** Stats that can tell two files apart: NTFS and others use all 64 bits of an inode number. */
export interface ExactStats extends Omit<FileStats, "dev" | "ino" | "isFIFO"> {
  readonly dev: bigint;
  readonly ino: bigint;
}

type BigIntStats = Record<"dev" | "ino" | "nlink" | "size" | "mtimeMs", bigint> & {
  isFile(): boolean;
};

/** A file that is read or written in the background. */
export interface FileHandle {
  read(
    into: Uint8Array,
    offset: number,
    length: number,
    at: number,
  ): Promise<{ bytesRead: number }>;
  write(bytes: Uint8Array): Promise<{ bytesWritten: number }>;
  stat(): Promise<FileStats>;
  sync(): Promise<void>;
  close(): Promise<void>;
}

export interface Fs {
  readonly promises: { open(path: string, flags: string, mode?: number): Promise<FileHandle> };
  readonly constants: Record<"O_RDONLY" | "O_WRONLY" | "O_APPEND" | "O_NONBLOCK", number>;
  openSync(path: string, flags: string | number, mode?: number): number;
  closeSync(fd: number): void;
  readSync(fd: number, into: Uint8Array, offset: number, length: number, position: number): number;
  writeSync(fd: number, bytes: Uint8Array, offset: number, length: number, at?: number): number;
  fsyncSync(fd: number): void;
  fdatasyncSync(fd: number): void;
  utimesSync(path: string, accessed: number, modified: number): void;
  ftruncateSync(fd: number, size: number): void;
  futimesSync(fd: number, accessed: number, modified: number): void;
  fstatSync(fd: number): FileStats;
  fstatSync(fd: number, options: { bigint: true }): BigIntStats;
  statSync(path: string, options: { bigint: true }): BigIntStats;
  statSync(path: string, options: { throwIfNoEntry: false }): FileStats | undefined;
  readlinkSync(path: string): string;
  lstatSync(path: string, options: { throwIfNoEntry: false }): FileStats | undefined;
  readdirSync(path: string): string[];
  mkdirSync(path: string, options?: { recursive: true }): unknown;
  renameSync(from: string, to: string): void;
  unlinkSync(path: string): void;
  rmdirSync(path: string): void;
}

export interface Paths {
  resolve(...parts: string[]): string;
  join(...parts: string[]): string;
  parse(path: string): { root: string; dir: string; base: string; name: string; ext: string };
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

function toExact(stats: BigIntStats): ExactStats {
  return {
    dev: stats.dev,
    ino: stats.ino,
    nlink: Number(stats.nlink),
    size: Number(stats.size),
    mtimeMs: Number(stats.mtimeMs),
    isFile: () => stats.isFile(),
  };
}

/** The stats of what a path or a descriptor leads to. Throws if nothing is there. */
export function exactStat(file: string | number): ExactStats {
  const options = { bigint: true } as const;
  return toExact(
    typeof file === "string" ? fs().statSync(file, options) : fs().fstatSync(file, options),
  );
}

/** Whether the inode number may match another file's, because Deno rounds it to a double. */
export function isInodeRounded(stats: ExactStats): boolean {
  return isDeno() && stats.ino > Number.MAX_SAFE_INTEGER;
}

/** Throws, where Deno would prompt, unless the program has each kind of access to `path`. */
export function demandAccess(path: string, kinds: readonly ("read" | "write")[]): void {
  const flags = kinds.filter((name) => !permitted({ name, path }))
    .map((name) => `--allow-${name}=${path}`);
  if (flags.length > 0) throw new Error(`Deno needs ${flags.join(" and ")}`);
}

/** Passes the bytes of `path` from `start` to `end` to `take`, in chunks that it must not keep. */
export function readRange(
  path: string,
  start: number,
  end: number,
  take: (chunk: Uint8Array) => void,
): void {
  if (start >= end) return;
  const chunk = new Uint8Array(Math.min(65_536, end - start));
  const fd = fs().openSync(path, "r");
  try {
    for (let at = start, count = 1; at < end && count > 0; at += count) {
      count = fs().readSync(fd, chunk, 0, Math.min(chunk.length, end - at), at);
      take(chunk.subarray(0, count));
    }
  } finally {
    fs().closeSync(fd);
  }
}

/** Makes the names in `folder` survive a power cut, where the system offers that. */
export function syncFolder(folder: string): void {
  if (!permitted({ name: "read", path: folder })) return;
  const fd = orUndefined(() => fs().openSync(folder, "r"));
  if (fd === undefined) return;
  orUndefined(() => fs().fsyncSync(fd));
  fs().closeSync(fd);
}

/** What `step` returns, or `undefined` if it throws. */
export function orUndefined<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}
