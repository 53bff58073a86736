import { ByteBuffer } from "../util/bytes.ts";

/** One user of a writer: a sink, or a `fileWriter`. It alone knows what its items are. */
export interface Feed<Item> {
  /** How many of its items are waiting. The writer keeps this count. */
  queued: number;
  /** Set if its bytes may be lines of text, rather than binary records. */
  readonly raw?: true;
  /** Appends one whole record to `buffer`, and returns whether that was text. May throw. */
  encode(item: Item, buffer: ByteBuffer): boolean;
  /** Takes back the items that could not be written. */
  undeliverable(items: Item[]): void;
  /** The item that says how many were lost, if its format has room for one. */
  loss(count: number): Item | undefined;
}

/** Records on their way to a file: their bytes in one buffer, and where each of them ends. */
export class Batch {
  readonly buffer: ByteBuffer;
  /** Only the first `count` of these are in use. The arrays are reused, as emptying one is slow. */
  readonly ends: number[] = [];
  readonly #items: unknown[] = [];
  readonly #feeds: (Feed<unknown> | undefined)[] = [];
  count = 0;
  /** How many bytes have reached a file. */
  written = 0;
  /** Whether the records are lines of text. */
  text = true;

  constructor(capacity: number) {
    this.buffer = new ByteBuffer(capacity);
  }

  /** If the feed throws, the batch stays as it was. */
  add<Item>(feed: Feed<Item>, item: Item): void {
    try {
      this.text = feed.encode(item, this.buffer);
    } catch (error) {
      this.buffer.length = this.startOf(this.count);
      throw error;
    }
    this.ends[this.count] = this.buffer.length;
    this.#items[this.count] = item;
    this.#feeds[this.count++] = feed;
    feed.queued++;
  }

  /** Where record `index` starts. */
  startOf(index: number): number {
    return index === 0 ? 0 : this.ends[index - 1];
  }

  /** The bytes of record `index`, or `undefined` if it is binary and so has no lines. */
  textOf(index: number): Uint8Array | undefined {
    if (!this.text && !this.#feeds[index]?.raw) return undefined;
    return this.buffer.bytes.subarray(this.startOf(index), this.ends[index]);
  }

  /** The index of the first record that is not wholly written. */
  firstUnwritten(): number {
    let index = 0;
    while (index < this.count && this.ends[index] <= this.written) index++;
    return index;
  }

  /** The items that are not wholly written, by their feed. */
  unwritten(): Map<Feed<unknown>, unknown[]> {
    const byFeed = new Map<Feed<unknown>, unknown[]>();
    for (let index = this.firstUnwritten(); index < this.count; index++) {
      const feed = this.#feeds[index] as Feed<unknown>;
      if (!byFeed.has(feed)) byFeed.set(feed, []);
      byFeed.get(feed)?.push(this.#items[index]);
    }
    return byFeed;
  }

  clear(): void {
    // First, as the only step that can overflow the stack.
    this.buffer.clear();
    for (let index = 0; index < this.count; index++) {
      (this.#feeds[index] as Feed<unknown>).queued--;
      this.#items[index] = this.#feeds[index] = undefined;
    }
    this.count = this.written = 0;
  }
}
