// A file of a fixed size that is overwritten in place.

import { attempt } from "./fs.ts";
import { builtin } from "./host.ts";

interface Fs {
  readonly constants: { O_RDONLY: number; O_NONBLOCK?: number };
  openSync(path: string, flags: string | number, mode?: number): number;
  closeSync(fd: number): void;
  readSync(fd: number, into: Uint8Array, offset: number, length: number, at: number): number;
  writeSync(fd: number, bytes: Uint8Array, offset: number, length: number, at: number): number;
  fstatSync(fd: number): { size: number; isFile(): boolean };
}

export interface FixedFile {
  /** Writes the first `length` of `bytes` at `at`, as a rule in one system call. */
  write(bytes: Uint8Array, length: number, at: number): void;
  close(): void;
}

const ZEROS = 65_536;

/** Makes a new file for its owner alone, and writes all of it, so that it has its blocks. */
export function createFixedFile(path: string, size: number): FixedFile {
  const fs = builtin<Fs>("fs") as Fs;
  const fd = fs.openSync(path, "wx", 0o600);
  const file: FixedFile = {
    write(bytes, length, at): void {
      for (let done = 0; done < length;) {
        const count = fs.writeSync(fd, bytes, done, length - done, at + done);
        if (count === 0) throw new Error("the file takes no more bytes");
        done += count;
      }
    },
    close: () => attempt(() => fs.closeSync(fd)),
  };
  try {
    const zeros = new Uint8Array(ZEROS);
    for (let at = 0; at < size; at += ZEROS) file.write(zeros, Math.min(ZEROS, size - at), at);
  } catch (error) {
    file.close();
    throw error;
  }
  return file;
}

/** The first `most` bytes of a file, or all that it has. Never waits, as on a named pipe. */
export function readStart(path: string, most: number): Uint8Array {
  const fs = builtin<Fs>("fs") as Fs;
  const fd = fs.openSync(path, fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0));
  try {
    const stats = fs.fstatSync(fd);
    if (!stats.isFile()) throw new Error("it is not a file");
    const bytes = new Uint8Array(Math.min(most, stats.size));
    let length = 0;
    while (length < bytes.length) {
      const count = fs.readSync(fd, bytes, length, bytes.length - length, length);
      if (count === 0) break;
      length += count;
    }
    return bytes.subarray(0, length);
  } finally {
    fs.closeSync(fd);
  }
}
