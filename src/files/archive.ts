import { attempt, fs, lstat } from "../runtime/fs.ts";
import { errorCode } from "../runtime/host.ts";
import { safeJson } from "../util/text.ts";
import type { Claims } from "./claims.ts";
import { gzipFile, sourceOfDraft } from "./gzip.ts";
import type { Names, Rotated } from "./names.ts";
import type { RotateSettings } from "./options.ts";
import { fileError, type Outages } from "./outages.ts";

/** What an archive needs of the file that it serves. */
export interface ArchiveHost {
  readonly mode: number;
  readonly claims: Claims;
  livePath(): string;
  now(): number;
  /** The wall time past which a name was given under a clock far ahead. */
  horizon(): number;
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
    if (!gzip && !onRotate) {
      this.#prune();
      return undefined;
    }
    const job = this.#start(name, onRotate, () => this.#cleanUp());
    if (this.#outages.has("compress")) this.tidy();
    return job;
  }

  /** Finishes what an earlier run or a failure left undone. */
  tidy(): void {
    this.#prune();
    if (!this.#rules.gzip || this.#host.claims.rival()) return;
    const plain = (attempt(() => this.list()) ?? [])
      .filter(({ name, files }) => files.includes(name) && !this.#jobs.has(name));
    // Cleaning up reads the whole folder, so it waits for the last of them.
    let left = plain.length;
    const done = (): void => {
      if (--left === 0) this.#cleanUp();
    };
    for (const { name } of plain) this.#start(name, undefined, done);
    this.#dropDrafts();
  }

  /** Our rotated files, oldest first. A link or a folder is not ours, whatever its name. */
  list(): Measured[] {
    const horizon = this.#host.horizon();
    const found = this.#names.list(this.#host.livePath()).flatMap((rotated) => {
      // Named far ahead of the clock, it would pass for the newest and push out the real ones.
      if (this.#names.sortTime(rotated) > horizon) return [];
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

  #start(name: string, onRotate: RotateSettings["onRotate"], done: () => void): Promise<void> {
    const path = this.#names.pathOf(name);
    const live = this.#host.livePath();
    if (this.#rules.gzip) this.#queue = this.#queue.then(() => this.#compress(path));
    const job: Promise<void> = Promise.all([this.#queue, this.#jobs.get(name)])
      .then(() => onRotate?.(lstat(path) || !this.#rules.gzip ? path : `${path}.gz`, live))
      .catch((error) => this.#outages.report(fileError("run onRotate for", path, error)))
      .then(() => {
        if (this.#jobs.get(name) === job) this.#jobs.delete(name);
        done();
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

  #cleanUp(): void {
    this.#prune();
    if (this.#rules.gzip && this.#jobs.size === 0) this.#dropDrafts();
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

  /** The rotated files that are past a limit. */
  #expired(): Measured[] {
    const { keep, maxAge, maxTotal } = this.#rules;
    const oldest = this.#host.now() - maxAge;
    const expired: Measured[] = [];
    let total = 0;
    for (const [newer, file] of this.list().reverse().entries()) {
      if (this.#jobs.has(file.name)) continue;
      total += file.size;
      if (newer >= keep || file.modified < oldest || total > maxTotal) expired.push(file);
    }
    return expired;
  }

  #prune(): void {
    const { keep, maxAge, maxTotal } = this.#rules;
    if (Math.min(keep, maxAge, maxTotal) === Infinity) return;
    const rival = this.#host.claims.rival();
    if (rival !== undefined) {
      const cause = `${
        safeJson(rival)
      } is rotated to the same names; give each a rotate.name of its own`;
      return this.#outages.begin("delete the rotated files of", this.#host.livePath(), cause);
    }
    this.#outages.end("delete the rotated files of");
    const failures: [string, unknown][] = [];
    try {
      for (const file of this.#expired().flatMap(({ files }) => files)) {
        const path = this.#names.pathOf(file);
        try {
          fs().unlinkSync(path);
        } catch (error) {
          if (errorCode(error) !== "ENOENT") failures.push([path, error]);
        }
      }
    } catch (error) {
      if (errorCode(error) !== "ENOENT") failures.push([this.#names.pathOf("*"), error]);
    }
    if (failures.length > 0) this.#outages.begin("delete", ...failures[0]);
    else this.#outages.end("delete");
  }
}
