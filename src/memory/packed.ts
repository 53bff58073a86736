// Raw entries as 16-bit words, for `ring.keepEnded`. Tens of thousands of entries that live for
// seconds are what a garbage collector is slowest at. Packed, they are a few large arrays that it
// never looks into, and the entries themselves are used again as usual.

import { ARRAY, END, OBJECT } from "../capture/tape.ts";
import { copyBound } from "./copy_strings.ts";
import { Entry } from "./entry.ts";

/** A value's first word is its index here, or `NUMBER`, or `TEXT` plus the length of a string. */
const CONSTANTS = [END, true, false, OBJECT, ARRAY, null, undefined];
const NUMBER = 7;
const TEXT = 8;

/** No string of an entry up to this size is too long for its first word. */
const LARGEST_ENTRY = 32_768;

const BLOCK_WORDS = 65_536;

/** What each item of `shared` takes on the heap, on average and apart from its text. */
const SHARED_FOOTPRINT = 64;

const double = /* @__PURE__ */ new Float64Array(1);
const doubleWords = /* @__PURE__ */ (() => new Uint16Array(double.buffer))();

/** The entries of one request or task. */
export interface Packed {
  readonly block: Uint16Array;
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

function put(block: Uint16Array, at: number, value: unknown): number {
  if (typeof value === "string") {
    block[at++] = TEXT + value.length;
    for (let i = 0; i < value.length; i++) block[at++] = value.charCodeAt(i);
  } else if (typeof value === "number") {
    block[at++] = NUMBER;
    double[0] = value;
    for (let i = 0; i < 4; i++) block[at++] = doubleWords[i];
  } else block[at++] = CONSTANTS.indexOf(value as undefined);
  return at;
}

/** Fills one block after another. A block is freed with the last `Packed` in it. */
export class Packer {
  #block = new Uint16Array(0);
  #used = 0;

  pack(entries: readonly Entry[]): Packed {
    let most = 0;
    for (const { size, snapshotLength } of entries) most += size + 5 * snapshotLength;
    let size = 0;
    if (this.#used + most > this.#block.length) {
      // What is left of the old block is wasted.
      size = 2 * (this.#block.length - this.#used);
      this.#block = new Uint16Array(Math.max(BLOCK_WORDS, most));
      this.#used = 0;
    }
    const block = this.#block;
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
      block[at++] = isAsLast ? 0 : 1;
      block[at++] = entry.rank;
      block[at++] = entry.size;
      block[at++] = snapshotLength;
      at = put(block, put(block, put(block, at, entry.time), entry.seq), entry.message);
      for (let i = 0; i < snapshotLength; i++) at = put(block, at, entry.snapshot?.[i]);
    }
    this.#used = at;
    size += 2 * (at - start) + SHARED_FOOTPRINT * shared.length;
    return { block, start, count: entries.length, shared, size };
  }
}

/** New raw entries that are the same as those that were packed. */
export function unpackEntries({ block, start, count, shared }: Packed): Entry[] {
  let at = start;
  let sharedAt = -4;

  function next(): unknown {
    const word = block[at++];
    if (word < NUMBER) return CONSTANTS[word];
    const words = block.subarray(at, at += word === NUMBER ? 4 : word - TEXT);
    if (word > NUMBER) return String.fromCharCode(...words);
    doubleWords.set(words);
    return double[0];
  }

  return Array.from({ length: count }, () => {
    const [isNew, rank, size, snapshotLength] = block.subarray(at, at += 4);
    if (isNew) sharedAt += 4;
    const [name, bound, scoped, rules] = shared.slice(sharedAt, sharedAt + 4);
    const [time, seq, message] = [next(), next(), next()];
    const snapshot = Array.from({ length: snapshotLength }, next);
    const parts = { time, seq, rank, name, message, bound, scoped, size, rules, snapshotLength };
    return Object.assign(new Entry(), parts, { snapshot });
  });
}
