// Raw entries as 16-bit words, for `ring.keepEnded`. Tens of thousands of entries that live for
// seconds are what a garbage collector is slowest at. Packed, they are a few large arrays that it
// never looks into, and the entries themselves are used again as usual.

import { ARRAY, END, OBJECT } from "../capture/tape.ts";
import { copyBound } from "./copy_strings.ts";
import { Entry } from "./entry.ts";

/**
 * A value's first word is its index in `CONSTANTS`, or `NUMBER` before the four words of a float,
 * or `TEXT` plus the length of the string that follows, or `WHOLE` plus a small whole number.
 */
const CONSTANTS = [END, true, false, OBJECT, ARRAY, null, undefined];
const NUMBER = 7;
const TEXT = 8;
const WHOLE = 32_768;

/** No string of an entry up to this size is too long for its first word. */
const LARGEST_ENTRY = WHOLE - TEXT;

const BLOCK_WORDS = 65_536;

/** What each item of `shared` takes on the heap, on average and apart from its text. */
const SHARED_FOOTPRINT = 64;

const double = /* @__PURE__ */ new Float64Array(1);
const doubleWords = /* @__PURE__ */ (() => new Uint16Array(double.buffer))();

interface Block {
  readonly words: Uint16Array;
  /** How many of the `Packed` in it have not been freed. */
  users: number;
}

/** The entries of one request or task. */
export interface Packed {
  readonly block: Block;
  readonly start: number;
  readonly count: number;
  /** What entries share and words cannot hold: names, bound fields and rules. */
  readonly shared: readonly unknown[];
  /** About how many bytes all that takes. */
  readonly size: number;
}

/** Whether `entry` is a snapshot that nothing but the rings has seen. */
export function canPack(entry: Entry): boolean {
  return !entry.shared && entry.size <= LARGEST_ENTRY;
}

function put(words: Uint16Array, at: number, value: unknown): number {
  if (typeof value === "string") {
    const { length } = value;
    words[at++] = TEXT + length;
    for (let i = 0; i < length; i++) words[at + i] = value.charCodeAt(i);
    return at + length;
  }
  if (typeof value !== "number") {
    words[at] = value === END
      ? 0
      : value === true
      ? 1
      : value === false
      ? 2
      : CONSTANTS.indexOf(value as undefined);
    return at + 1;
  }
  // 0 is left to the float, as it may be -0.
  if (value > 0 && value === (value & (WHOLE - 1))) {
    words[at] = WHOLE + value;
    return at + 1;
  }
  double[0] = value;
  words[at] = NUMBER;
  words[at + 1] = doubleWords[0];
  words[at + 2] = doubleWords[1];
  words[at + 3] = doubleWords[2];
  words[at + 4] = doubleWords[3];
  return at + 5;
}

/** Fills one block after another. */
export class Packer {
  #block: Block = { words: new Uint16Array(0), users: 0 };
  #used = 0;
  /** The last block to be emptied. Using it again is much quicker than touching new memory. */
  #spare: Block | undefined;

  /** Gives back the words of `packed`, which must not be read again. */
  free({ block }: Packed): void {
    const isEmpty = --block.users === 0 && block !== this.#block;
    if (isEmpty && block.words.length === BLOCK_WORDS) this.#spare = block;
  }

  pack(entries: readonly Entry[]): Packed {
    let most = 0;
    for (const { size, snapshotLength } of entries) most += size + 5 * snapshotLength;
    let size = 0;
    if (this.#used + most > this.#block.words.length) {
      // What is left of the old block is wasted.
      size = 2 * (this.#block.words.length - this.#used);
      const spare = most <= BLOCK_WORDS ? this.#spare : undefined;
      this.#block = spare ?? { words: new Uint16Array(Math.max(BLOCK_WORDS, most)), users: 0 };
      this.#spare = undefined;
      this.#used = 0;
    }
    const block = this.#block;
    const { words } = block;
    block.users++;
    const start = this.#used;
    const shared: unknown[] = [];
    let at = start;
    let last: Entry | undefined;
    for (const entry of entries) {
      const { name, bound, scoped, rules, snapshotLength } = entry;
      const isAsLast = last?.name === name && last.bound === bound && last.scoped === scoped &&
        last.rules === rules;
      if (!isAsLast) {
        shared.push(name, copyBound(bound), copyBound(scoped), rules);
        size += name.length + bound.size + scoped.size;
      }
      last = entry;
      words[at++] = isAsLast ? 0 : 1;
      words[at++] = entry.rank;
      words[at++] = entry.size;
      words[at++] = snapshotLength;
      at = put(words, put(words, put(words, at, entry.time), entry.seq), entry.message);
      const snapshot = entry.snapshot as unknown[];
      for (let i = 0; i < snapshotLength; i++) at = put(words, at, snapshot[i]);
    }
    this.#used = at;
    size += 2 * (at - start) + SHARED_FOOTPRINT * shared.length;
    // A copy has no spare capacity.
    return { block, start, count: entries.length, shared: shared.slice(), size };
  }
}

/** New raw entries that are the same as those that were packed. */
export function unpackEntries({ block: { words }, start, count, shared }: Packed): Entry[] {
  let at = start;
  let sharedAt = -4;

  function next(): unknown {
    const word = words[at++];
    if (word < NUMBER) return CONSTANTS[word];
    if (word >= WHOLE) return word - WHOLE;
    const rest = words.subarray(at, at += word === NUMBER ? 4 : word - TEXT);
    if (word > NUMBER) return String.fromCharCode(...rest);
    doubleWords.set(rest);
    return double[0];
  }

  return Array.from({ length: count }, () => {
    const [isNew, rank, size, snapshotLength] = words.subarray(at, at += 4);
    if (isNew) sharedAt += 4;
    const [name, bound, scoped, rules] = shared.slice(sharedAt, sharedAt + 4);
    const [time, seq, message] = [next(), next(), next()];
    const snapshot = Array.from({ length: snapshotLength }, next);
    const parts = { time, seq, rank, name, message, bound, scoped, size, rules, snapshotLength };
    return Object.assign(new Entry(), parts, { snapshot });
  });
}
