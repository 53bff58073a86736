// The lock that processes take to write to a file that any of them may rotate. `node:fs` has no
// `flock`, so it is a folder that holds one token. The token is named "free", or after its holder,
// and changes hands only by `rename`. So of two that take it at once, from "free" or from a dead
// holder, exactly one succeeds, and a holder that was robbed cannot release another's lock.

import { isEnding } from "../runtime/exit.ts";
import { attempt, fs, paths } from "../runtime/fs.ts";
import { errorCode } from "../runtime/host.ts";
import { hasEnded, processTag } from "../runtime/liveness.ts";
import { sleepSync } from "../runtime/timers.ts";

const FREE = "free";
const TOKEN = /^(free|\d+-\d+-\w+-\d+)$/;
/** A holder that is stopped, or whose fate cannot be learnt, loses the lock after this long. */
const PATIENCE_MS = 3000;
/** A lease ends within its slot. In the last part of each slot there is none, to let others in. */
const SLOT_MS = 20;
const LEASE_MS = 19;

/** The locks that this thread holds between writes. */
let leases: Set<Lock> | undefined;

function endLeases(): void {
  for (const lock of leases ?? []) lock.release();
}

export class Lock {
  /** Whether another user of the file has been noticed. From then on there are no leases. */
  shared = false;
  /** Whether the folder stays between uses. */
  lasting = true;
  readonly #folder: string;
  readonly #owner = `${processTag()}-${Math.random().toString(36).slice(2)}`;
  #turn = 0;
  #held: string | undefined;
  #leaseEnd = 0;

  /** The lock for the file at `path`. */
  constructor(path: string) {
    const { dir, base } = paths().parse(path);
    this.#folder = paths().join(dir, `.${base}.lock`);
  }

  /** Whether it has been held since the last write, so that nobody else can have written. */
  get leased(): boolean {
    return this.#leaseEnd > 0 && performance.now() < this.#leaseEnd;
  }

  /** Blocks until it holds the lock. Throws if the folder does not allow one. */
  acquire(): void {
    this.release();
    const token = `${this.#owner}-${this.#turn++}`;
    let seen: string | undefined;
    for (let waited = 0; !this.#take(FREE, token); waited++) {
      const names = attempt(() => fs().readdirSync(this.#folder)) ?? [];
      const holder = names.find((name) => TOKEN.test(name)) ?? names[0];
      if (holder !== seen) waited = 0;
      seen = holder;
      if (holder === undefined) {
        if (this.#create(token, waited >= PATIENCE_MS)) break;
      } else if (hasEnded(holder) || waited >= PATIENCE_MS) {
        if (this.#take(holder, token)) break;
      }
      this.shared = true;
      // Whoever waits holds nothing, so there is no deadlock, not even with this very thread.
      endLeases();
      sleepSync(1);
    }
    this.#held = token;
  }

  /** As `release`, but a lone process keeps the lock for the rest of a burst of writes. */
  releaseSoon(): void {
    if (this.#leaseEnd > 0 || this.#held === undefined) return;
    const now = performance.now();
    const left = LEASE_MS - now % SLOT_MS;
    if (this.shared || left <= 0 || isEnding()) return this.release();
    this.#leaseEnd = now + left;
    if ((leases ??= new Set()).size === 0) queueMicrotask(endLeases);
    leases.add(this);
  }

  release(): void {
    const token = this.#held;
    if (token === undefined) return;
    this.#held = undefined;
    this.#leaseEnd = 0;
    leases?.delete(this);
    if (!this.lasting || isEnding()) removeLock(this.#folder, token);
    else attempt(() => this.#take(token, FREE));
  }

  /** Removes the folder, unless somebody is using it. The next user makes a new one. */
  remove(): void {
    this.release();
    removeLock(this.#folder, FREE);
  }

  /** Removes what processes left that died while making the folder. */
  tidy(): void {
    const { dir, base } = paths().parse(this.#folder);
    for (const name of attempt(() => fs().readdirSync(dir)) ?? []) {
      const token = name.slice(base.length + 1);
      if (name === `${base}-${token}` && TOKEN.test(token) && hasEnded(token)) {
        removeLock(paths().join(dir, name), token);
      }
    }
  }

  #take(from: string, to: string): boolean {
    try {
      fs().renameSync(`${this.#folder}/${from}`, `${this.#folder}/${to}`);
      return true;
    } catch (error) {
      if (errorCode(error) === "ENOENT") return false;
      throw error;
    }
  }

  /** The folder arrives with its token in it, by a rename that fails if another holds one. */
  #create(token: string, lastTry: boolean): boolean {
    const draft = `${this.#folder}-${token}`;
    // The token is a folder too, since making one needs no descriptor.
    fs().mkdirSync(`${draft}/${token}`, { recursive: true });
    try {
      // Windows does not rename onto an empty folder.
      attempt(() => fs().rmdirSync(this.#folder));
      fs().renameSync(draft, this.#folder);
      return true;
    } catch (error) {
      removeLock(draft, token);
      if (lastTry) throw error;
      return false;
    }
  }
}

function removeLock(folder: string, token: string): void {
  attempt(() => fs().rmdirSync(`${folder}/${token}`));
  attempt(() => fs().rmdirSync(folder));
}
