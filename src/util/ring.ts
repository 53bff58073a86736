/**
 * The one bounded queue: first in, first out, limited in count and in total size. It grows on
 * demand, makes room by evicting its oldest items, and always keeps its newest.
 */
export class Ring<Item extends { readonly size: number }> {
  #slots: (Item | undefined)[] = [];
  #head = 0;
  maxLength: number;
  maxBytes: number;
  readonly #onEvict: ((item: Item) => void) | undefined;
  length = 0;
  bytes = 0;

  constructor(maxLength: number, maxBytes: number, onEvict?: (item: Item) => void) {
    this.maxLength = maxLength;
    this.maxBytes = maxBytes;
    this.#onEvict = onEvict;
  }

  /** Whether an item of this size could be pushed without evicting any. */
  fits(size: number): boolean {
    return this.length === 0 ||
      (this.length < this.maxLength && this.bytes + size <= this.maxBytes);
  }

  push(item: Item): void {
    while (!this.fits(item.size)) {
      const oldest = this.shift() as Item;
      this.#onEvict?.(oldest);
    }
    if (this.length === this.#slots.length) this.#grow();
    this.#slots[this.#slot(this.length++)] = item;
    this.bytes += item.size;
  }

  shift(): Item | undefined {
    if (this.length === 0) return undefined;
    const item = this.#slots[this.#head] as Item;
    this.#slots[this.#head] = undefined;
    this.#head = this.#slot(1);
    this.length--;
    this.bytes -= item.size;
    return item;
  }

  /** The item `index` places after the oldest. The caller keeps `index` below `length`. */
  at(index: number): Item {
    return this.#slots[this.#slot(index)] as Item;
  }

  /** The newest `count` items, oldest first. */
  last(count: number = Infinity): Item[] {
    const items: Item[] = [];
    for (let i = Math.max(0, this.length - count); i < this.length; i++) items.push(this.at(i));
    return items;
  }

  /** Empties the ring and returns what it held, oldest first. */
  take(): Item[] {
    const items = this.last();
    this.clear();
    return items;
  }

  clear(): void {
    this.#slots = [];
    this.#head = this.length = this.bytes = 0;
  }

  // The number of slots is a power of two, so that wrapping is a mask.
  #slot(index: number): number {
    return (this.#head + index) & (this.#slots.length - 1);
  }

  #grow(): void {
    this.#slots = this.last();
    this.#slots.length = this.length * 2 || 16;
    this.#head = 0;
  }
}

/** The last `count` of `items`, also where `count` is 0. */
export function newest<Item>(items: Item[], count: number): Item[] {
  return items.slice(Math.max(0, items.length - count));
}
