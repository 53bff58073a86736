import { attempt, demandAccess, type FileStats, fs, paths, stat } from "../runtime/fs.ts";
import { errorCode, permitted } from "../runtime/host.ts";
import { utf8 } from "../util/text.ts";
import type { Batch } from "./batch.ts";
import type { FileSettings } from "./options.ts";
import type { Outages } from "./outages.ts";

const CHECK_EVERY_MS = 1000;
const CHUNK = 65_536;

/** The descriptor that records are appended to, and the path that it should belong to. */
export class LiveFile {
  path: string;
  /** The file's size, as last seen and with our own writes since. */
  size = 0;
  /** False for a device or a pipe, which is never read, synced or rotated. */
  regular = false;
  /** Rises whenever the descriptor comes to belong to another file. */
  generation = 0;
  #fd: number | undefined;
  #opened: FileStats | undefined;
  #checkedAt = 0;
  /** Whether the file ends in the middle of a line. */
  #torn: boolean | "unknown" = "unknown";
  readonly #settings: FileSettings;
  readonly #outages: Outages;
  readonly #eol: Uint8Array;
  /** Deno may grant writing alone. The file is then reopened where it would be looked at. */
  readonly #readable: boolean;

  constructor(path: string, settings: FileSettings, outages: Outages) {
    this.path = path;
    this.#settings = settings;
    this.#outages = outages;
    this.#eol = utf8(settings.eol);
    this.#readable = permitted({ name: "read", path });
    demandAccess(path, ["write"]);
    this.open();
  }

  /** Opens `path`, and only then lets go of the file before. If it throws, nothing has changed. */
  open(path: string = this.path): void {
    let fd: number;
    try {
      fd = fs().openSync(path, "a", this.#settings.mode);
    } catch (error) {
      const { dir } = paths().parse(path);
      if (errorCode(error) !== "ENOENT") throw error;
      demandAccess(dir, ["write"]);
      fs().mkdirSync(dir, { recursive: true });
      fd = fs().openSync(path, "a", this.#settings.mode);
    }
    const stats = fs().fstatSync(fd);
    if (!this.#is(stats)) {
      this.#torn = "unknown";
      this.generation++;
    }
    this.close();
    this.path = path;
    this.size = stats.size;
    this.regular = stats.isFile();
    this.#fd = fd;
    this.#opened = stats;
    this.#checkedAt = Date.now();
    this.#outages.end("reopen");
  }

  /** Opens the path again, or else keeps the old file for as long as that is of any use. */
  reopen(): void {
    try {
      this.open();
    } catch (error) {
      // What goes to a deleted file is lost, and must be counted so.
      if (this.#fd === undefined || attempt(() => this.stats().nlink) === 0) this.close();
      else this.#outages.begin("reopen", this.path, error);
    }
  }

  /** Looks at the path, and reopens it if it now leads elsewhere. Returns whether it did not. */
  check(): boolean {
    this.#checkedAt = Date.now();
    const stats = this.#readable ? attempt(() => stat(this.path)) : undefined;
    if (stats === undefined || !this.#is(stats)) {
      this.reopen();
      return false;
    }
    this.size = stats.size;
    this.#outages.end("reopen");
    return true;
  }

  /** As `check`, once a second at most, so that a write costs one system call. */
  checkIfDue(): void {
    // The clock may be set back.
    if (Math.abs(Date.now() - this.#checkedAt) >= CHECK_EVERY_MS) this.check();
  }

  /** Says that somebody else has written, who may have died in the middle of a line. */
  doubtEnding(): void {
    this.#torn = "unknown";
  }

  /** Ends the last line if it is torn, so that the next record has a line of its own. */
  mend(): void {
    if (this.#fd === undefined) this.open();
    if (this.#torn === "unknown") this.#torn = attempt(() => this.#endsMidLine()) ?? false;
    if (!this.#torn) return;
    this.size += fs().writeSync(this.#fd as number, this.#eol, 0, this.#eol.length);
    this.#torn = false;
  }

  /** Appends the batch up to byte `end`. If it throws, `batch.written` says how far it came. */
  write(batch: Batch, end: number): void {
    try {
      if (this.#fd === undefined) this.open();
      if (this.#torn !== false && batch.text) this.mend();
      this.#torn = false;
      while (batch.written < end) {
        const { buffer, written } = batch;
        const count = fs().writeSync(this.#fd as number, buffer.bytes, written, end - written);
        if (count === 0) throw new Error("it takes no more bytes");
        batch.written += count;
        this.size += count;
      }
    } catch (error) {
      this.#checkedAt = 0;
      this.#afterFailure(batch);
      throw error;
    }
    if (this.#settings.fsync && this.regular) this.#sync();
  }

  /** How many line ends the file has from byte `start` on. */
  countLines(start: number): number {
    let lines = 0;
    this.#read(start, this.size, (chunk) => lines += this.linesIn(chunk));
    return lines;
  }

  linesIn(bytes: Uint8Array): number {
    const last = this.#eol[this.#eol.length - 1];
    let lines = 0;
    for (let at = bytes.indexOf(last); at >= 0; at = bytes.indexOf(last, at + 1)) lines++;
    return lines;
  }

  stats(): FileStats {
    if (this.#fd === undefined) this.open();
    return fs().fstatSync(this.#fd as number);
  }

  /** Sets the modification time, which only the file's owner may do. */
  touch(time: number): void {
    attempt(() => fs().futimesSync(this.#fd as number, time / 1000, time / 1000));
  }

  /** The next write opens the path again. */
  close(): void {
    const fd = this.#fd;
    this.#fd = this.#opened = undefined;
    if (fd !== undefined) attempt(() => fs().closeSync(fd));
  }

  // An inode number cannot pass to another file while we hold it open.
  #is(stats: FileStats): boolean {
    return stats.ino === this.#opened?.ino && stats.dev === this.#opened.dev;
  }

  #read(start: number, end: number, take: (chunk: Uint8Array) => void): void {
    if (start >= end || !this.regular || !this.#readable) return;
    const chunk = new Uint8Array(Math.min(CHUNK, end - start));
    const fd = fs().openSync(this.path, "r");
    try {
      for (let at = start, count = 1; at < end && count > 0; at += count) {
        count = fs().readSync(fd, chunk, 0, Math.min(chunk.length, end - at), at);
        take(chunk.subarray(0, count));
      }
    } finally {
      fs().closeSync(fd);
    }
  }

  #endsMidLine(): boolean {
    const { size } = this.stats();
    let torn = false;
    this.#read(Math.max(0, size - 1), size, (last) => torn = this.linesIn(last) < last.length);
    // A file that is growing is in the middle of another process's write.
    return torn && this.stats().size === size;
  }

  #afterFailure(batch: Batch): void {
    if (this.#fd === undefined) return;
    const part = batch.written - batch.startOf(batch.firstUnwritten());
    if (part === 0) return;
    if (batch.text) this.#torn = true;
    // No decoder finds its way past half a binary record, so that is taken back.
    else if (attempt(() => this.stats().size) === this.size) {
      attempt(() => fs().ftruncateSync(this.#fd as number, this.size - part));
    }
  }

  #sync(): void {
    try {
      fs().fsyncSync(this.#fd as number);
      this.#outages.end("sync");
    } catch (error) {
      this.#outages.begin("sync", this.path, error);
    }
  }
}
