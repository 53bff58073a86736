// What is kept of one request or task after its end.

import { unpack } from "../capture/tape.ts";
import { now } from "../core/clock.ts";
import { resolveFields } from "../core/fields.ts";
import { isUnwritten } from "../core/scope.ts";
import type { Tree, Work } from "../core/state.ts";
import { endWork } from "../core/work.ts";
import { type Backlog, type Kept, read } from "../memory/backlog.ts";
import { copyBound, copyStrings } from "../memory/copy_strings.ts";
import type { Entry } from "../memory/entry.ts";
import { FOOTPRINT } from "../memory/ledger.ts";
import { canPack, type Packed, type Packer, unpackEntries } from "../memory/packed.ts";

/** What an ended unit takes on the heap apart from its entries: its backlog and its index. */
const UNIT_FOOTPRINT = 1536;

/** What an entry that is not packed takes beyond its text, with the copies of its strings. */
const ENTRY_FOOTPRINT = FOOTPRINT + 32;

/** The `requestId` and the `taskId` that the records of `work` have, as they show them. */
export function idsOfWork({ scope }: Work): string[] {
  const { tape } = copyBound(resolveFields(scope.fields, scope.logger.tree.settings.rules));
  const { requestId, taskId } = unpack(tape, {});
  // Literals, since the array that `filter` makes has spare capacity, and this one is kept.
  if (typeof taskId !== "string") return typeof requestId === "string" ? [requestId] : [];
  return typeof requestId === "string" && requestId !== taskId ? [requestId, taskId] : [taskId];
}

export class EndedUnit implements Kept {
  readonly backlog: Backlog;
  readonly ids: readonly string[];
  /** When the unit began, by `performance.now`, and when it ended, by the tree's clock. */
  readonly start: number;
  readonly endedAt: number;
  /** The bytes that it counts for in the tree's `endedBytes`. */
  size = 0;
  readonly #tree: Tree;
  #objects: Entry[] = [];
  readonly #packer: Packer;
  #packed: Packed | undefined;
  /** The `seq` of the tree's last record when the unit ended. */
  readonly #lastSeq: number;

  /** Ends `work`, and keeps what it and the scopes still open inside it have not written. */
  constructor(work: Work, packer: Packer) {
    const { backlog, logger: { tree } } = work.scope;
    this.#tree = tree;
    this.#packer = packer;
    this.backlog = backlog;
    this.start = work.start;
    this.endedAt = now(tree);
    this.ids = idsOfWork(work);
    this.#lastSeq = tree.logged;

    // A scope that the app has ended already is not drained again, so its ring keeps what it has.
    const entries = work.scope.ended ? [] : backlog.ring.last();
    let lost = backlog.lost + (work.inner?.takeWithheld() ?? 0);
    // An inner scope may yet replay its own entries, so those must stay the same objects.
    for (const { backlog } of work.inner ?? []) {
      for (const entry of read(backlog.ring)) entries.push(entry);
      lost += backlog.lost;
    }
    for (const entry of entries) {
      if (!canPack(entry) && isUnwritten(tree, entry)) this.#keepObject(entry);
    }
    this.#packed = packer.pack(entries.filter(canPack));
    this.#charge(UNIT_FOOTPRINT + this.#packed.size + this.ids.join().length);
    endWork(work);
    backlog.lost = lost;
    backlog.kept = this;
  }

  /** Its entries, which are objects from now on, so that a replay's marks stay on them. */
  entries(): Entry[] {
    if (!this.#packed) return this.#objects;
    const unpacked = unpackEntries(this.#packed);
    this.#free();
    // Where the tree's ring still has the original, that one serves, or both could be written.
    const ring = this.#isInTree() ? this.#tree.memory.ring.last() : [];
    const own = ring.filter(({ owner }) => owner === this.backlog);
    const originals = new Map(own.map((entry) => [entry.seq, entry]));
    for (const entry of unpacked) this.#keepObject(originals.get(entry.seq) ?? entry);
    return this.#objects;
  }

  /** Forgets the entries that `test` picks. */
  forget(test: (entry: Entry) => boolean): void {
    this.#objects = this.#objects.filter((entry) => !test(entry));
    if (!this.#packed) return;
    const rest = unpackEntries(this.#packed).filter((entry) => !test(entry));
    if (rest.length === this.#packed.count) return;
    // The old words stay in their block, so they are not refunded.
    this.#free();
    this.#packed = this.#packer.pack(rest);
    this.#charge(this.#packed.size);
  }

  /** Lets go of its entries. An error in late work will say how many have gone. */
  drop(): void {
    const { backlog } = this;
    for (const { inTree, sent, counted } of this.#isInTree() ? this.entries() : this.#objects) {
      if (!inTree && !sent && !counted) backlog.lost++;
    }
    backlog.lost += this.#packed?.count ?? 0;
    backlog.kept = undefined;
    this.#free();
    this.#charge(-this.size);
  }

  /** Whether the tree's ring may still have some of its entries. */
  #isInTree(): boolean {
    const { ring } = this.#tree.memory;
    return ring.length > 0 && ring.at(0).seq <= this.#lastSeq;
  }

  #free(): void {
    if (this.#packed) this.#packer.free(this.#packed);
    this.#packed = undefined;
  }

  #keepObject(entry: Entry): void {
    copyStrings(entry);
    entry.shared = true;
    this.#objects.push(entry);
    this.#charge(entry.size + ENTRY_FOOTPRINT);
  }

  #charge(bytes: number): void {
    this.size += bytes;
    this.#tree.memory.endedBytes += bytes;
  }
}
