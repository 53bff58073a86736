import { type FileStats, fs } from "./fs.ts";

/** A file that is open for appending. */
export interface Appender {
  /** Makes one system call, and returns how many bytes it took. */
  write(bytes: Uint8Array, start: number, end: number): number;
  stats(): FileStats;
  sync(): void;
  truncate(size: number): void;
  touch(time: number): void;
  close(): void;
}

interface DenoFile {
  writeSync(bytes: Uint8Array): number;
  statSync(): Omit<FileStats, "mtimeMs" | "isFile"> & { mtime: Date; isFile: boolean };
  syncDataSync(): void;
  truncateSync(size: number): void;
  utimeSync(accessed: Date, modified: Date): void;
  close(): void;
}

interface Globals {
  Deno?: { openSync(path: string, options: object): DenoFile };
}

function onDeno(file: DenoFile): Appender {
  return {
    write: (bytes, start, end) => file.writeSync(bytes.subarray(start, end)),
    stats(): FileStats {
      const { dev, ino, nlink, size, mtime, isFile } = file.statSync();
      return { dev, ino, nlink, size, mtimeMs: mtime.getTime(), isFile: () => isFile };
    },
    sync: () => file.syncDataSync(),
    truncate: (size) => file.truncateSync(size),
    touch: (time) => file.utimeSync(new Date(time), new Date(time)),
    close: () => file.close(),
  };
}

/** Opens or creates `path`. */
export function openAppender(path: string, mode: number): Appender {
  // Deno's `node:fs` repeats a short write, and then throws without saying how much it wrote.
  const { Deno } = globalThis as unknown as Globals;
  if (Deno) return onDeno(Deno.openSync(path, { append: true, create: true, mode }));
  const fd = fs().openSync(path, "a", mode);
  return {
    write: (bytes, start, end) => fs().writeSync(fd, bytes, start, end - start),
    stats: () => fs().fstatSync(fd),
    sync: () => fs().fdatasyncSync(fd),
    truncate: (size) => fs().ftruncateSync(fd, size),
    // Node takes seconds as a float, and may round them down into the millisecond before.
    touch: (time) => fs().futimesSync(fd, (time + 0.5) / 1000, (time + 0.5) / 1000),
    close: () => fs().closeSync(fd),
  };
}
