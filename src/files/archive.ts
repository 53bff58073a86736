import { attempt, fs, lstat } from "../runtime/fs.ts";
import { errorCode } from "../runtime/host.ts";
import { gzipFile, sourceOfDraft } from "./gzip.ts";
import type { Names, Rotated } from "./names.ts";
import type { RotateSettings } from "./options.ts";
import { fileError, type Outages } from "./outages.ts";

/** What an archive needs of the file that it serves. */
export interface ArchiveHost {
  readonly mode: number;
  livePath(): string;
  now(): number;
  locked(step: () => void): void;
}

/** A rotated file with its size and its modification time. */
export type Measured = Rotated & { readonly size: number; readonly modified: number };

/** The rotated files: it compresses them, passes them to `onRotate`, and deletes the old ones. */
export class Archive {
  readonly #names: Names;
  readonly #rules: RotateSettings;
  readonly #outages: Outages;
  readonly #host: ArchiveHost;
  /** The files that are being compressed or are with `onRotate`. Retention waits for these. */
  readonly #jobs = new Map<string, Promise<void>>();
  /** Files are compressed one at a time. */
  #queue: Promise<void> = Promise.resolve();

  constructor(names: Names, rules: RotateSettings, outages: Outages, host: ArchiveHost) {
    this.#names = names;
    this.#rules = rules;
    this.#outages = outages;
    this.#host = host;
  }

  /** The work under way. None of it rejects. */
  jobs(): Promise<void>[] {
    return [...this.#jobs.values()];
  }

  /** Takes on a file that has just been completed. */
  add(name: string): Promise<void> | undefined {
    const { gzip, onRotate } = this.#rules;
    if (!gzip && !onRotate) return void this.#prune();
    const job = this.#start(name, onRotate);
    if (this.#outages.has("compress")) this.tidy();
    return job;
  }

  /** Finishes what an earlier run or a failure left undone. */
  tidy(): void {
    this.#prune();
    if (!this.#rules.gzip) return;
    for (const { name, files } of attempt(() => this.list()) ?? []) {
      if (files.includes(name) && !this.#jobs.has(name)) this.#start(name);
    }
    this.#dropDrafts();
  }

  /** Our rotated files, oldest first. A link or a folder is not ours, whatever its name. */
  list(): Measured[] {
    const found = this.#names.list(this.#host.livePath()).flatMap((rotated) => {
      const stats = rotated.files.map((file) => lstat(this.#names.pathOf(file)));
      const last = stats.findLast(Boolean);
      if (!last || stats.some((each) => each?.isFile() === false)) return [];
      // A run that wrote nothing leaves an empty dated file, which must not push out a real one.
      if (rotated.dated && last.size === 0) return [];
      return { ...rotated, size: last.size, modified: Math.floor(last.mtimeMs) };
    });
    if (!this.#rules.dated) return found;
    // The names of dated files, and of the parts rotated out of them, need not compare.
    return found.sort((a, b) => a.modified - b.modified || Number(a.dated) - Number(b.dated));
  }

  #start(name: string, onRotate?: RotateSettings["onRotate"]): Promise<void> {
    const path = this.#names.pathOf(name);
    const live = this.#host.livePath();
    if (this.#rules.gzip) this.#queue = this.#queue.then(() => this.#compress(path));
    const job: Promise<void> = Promise.all([this.#queue, this.#jobs.get(name)])
      .then(() => onRotate?.(lstat(path) || !this.#rules.gzip ? path : `${path}.gz`, live))
      .catch((error) => this.#outages.report(fileError("run onRotate for", path, error)))
      .then(() => {
        if (this.#jobs.get(name) === job) this.#jobs.delete(name);
        this.#prune();
        if (this.#rules.gzip && this.#jobs.size === 0) this.#dropDrafts();
      });
    this.#jobs.set(name, job);
    return job;
  }

  async #compress(path: string): Promise<void> {
    try {
      await gzipFile(path, this.#host.mode, this.#host.locked);
      this.#outages.end("compress");
    } catch (error) {
      this.#outages.begin("compress", path, error);
    }
  }

  /** A draft whose plain file has gone is of no use to anyone, dead or alive. */
  #dropDrafts(): void {
    const names = this.#names;
    for (const file of attempt(() => fs().readdirSync(names.folder)) ?? []) {
      const source = sourceOfDraft(file);
      if (source === undefined || !names.parse(source)) continue;
      attempt(() => lstat(names.pathOf(source)) ?? fs().unlinkSync(names.pathOf(file)));
    }
  }

  #prune(): void {
    const { keep, maxAge, maxTotal } = this.#rules;
    if (Math.min(keep, maxAge, maxTotal) === Infinity) return;
    const failures: [string, unknown][] = [];
    try {
      const oldest = this.#host.now() - maxAge;
      let total = 0;
      this.list().reverse().forEach(({ name, files, size, modified }, newer) => {
        if (this.#jobs.has(name)) return;
        total += size;
        if (newer < keep && modified >= oldest && total <= maxTotal) return;
        for (const path of files.map((file) => this.#names.pathOf(file))) {
          try {
            fs().unlinkSync(path);
          } catch (error) {
            if (errorCode(error) !== "ENOENT") failures.push([path, error]);
          }
        }
      });
    } catch (error) {
      if (errorCode(error) !== "ENOENT") failures.push([this.#names.pathOf("*"), error]);
    }
    if (failures.length > 0) this.#outages.begin("delete", ...failures[0]);
    else this.#outages.end("delete");
  }
}
