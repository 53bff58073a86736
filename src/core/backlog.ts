import { Ring } from "../util/ring.ts";
import type { Entry } from "./entry.ts";

/** The limits of each ring in a tree. */
export interface RingLimits {
  readonly size: number;
  readonly maxBytes: number;
}

/** The ring of one scope, with what its replays need to remember. */
export class Backlog {
  /** Entries that were evicted, unwritten, since the last replay. */
  lost = 0;
  #ring: Ring<Entry>;
  #pushed = 0;
  /** `#pushed` at each sink's last replay, so that a run of errors does not rescan the ring. */
  #replayed: WeakMap<object, number> | undefined;

  constructor(limits: RingLimits) {
    this.#ring = this.#newRing(limits);
  }

  push(entry: Entry): void {
    this.#pushed++;
    this.#ring.push(entry);
  }

  entries(): Entry[] {
    return this.#ring.last();
  }

  /** The entries that came since the last call for `sink`. */
  newFor(sink: object): Entry[] {
    const count = this.#pushed - (this.#replayed?.get(sink) ?? 0);
    (this.#replayed ??= new WeakMap()).set(sink, this.#pushed);
    return this.#ring.last(count);
  }

  clear(): void {
    this.lost = 0;
    this.#ring.clear();
  }

  resize(limits: RingLimits): void {
    const entries = this.#ring.take();
    this.#ring = this.#newRing(limits);
    for (const entry of entries) this.#ring.push(entry);
  }

  /** Forgets the entries that `doomed` picks. */
  remove(doomed: (entry: Entry) => boolean): void {
    const kept = this.#ring.take().filter((entry) => !doomed(entry));
    if (kept.length === 0) this.lost = 0;
    for (const entry of kept) this.#ring.push(entry);
  }

  #newRing({ size, maxBytes }: RingLimits): Ring<Entry> {
    return new Ring(size, maxBytes, (entry) => {
      if (!entry.written) this.lost++;
    });
  }
}
