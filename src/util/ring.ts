/** The slots of every empty ring. A ring grows slots of its own before it stores anything. */
const NO_SLOTS: never[] = [];

/**
 * The one bounded queue: first in, first out, limited in count and in total size. It grows on
 * demand, makes room by evicting its oldest items, and always keeps its newest.
 */
export class Ring<Item extends { readonly size: number }> {
  maxLength: number;
  maxBytes: number;
  length = 0;
  bytes = 0;
  /** How many items the ring has ever taken, and how many `push` has evicted. */
  count = 0;
  evicted = 0;
  /** The number of slots is a power of two, so that a bit mask wraps an index. */
  #slots: (Item | undefined)[] = NO_SLOTS;
  #head = 0;
  readonly #onEvict: ((item: Item) => void) | undefined;

  constructor(maxLength: number, maxBytes: number, onEvict?: (item: Item) => void) {
    this.maxLength = maxLength;
    this.maxBytes = maxBytes;
    this.#onEvict = onEvict;
  }

  /** Whether an item of this size is within the limits as the ring stands. */
  fits(size: number): boolean {
    return this.length < this.maxLength && this.bytes + size <= this.maxBytes;
  }

  /** Whether the oldest item must go before one of this size comes. */
  isFull(size: number): boolean {
    return this.length > 0 && !this.fits(size);
  }

  push(item: Item): void {
    while (this.isFull(item.size)) {
      const oldest = this.shift() as Item;
      this.evicted++;
      this.#onEvict?.(oldest);
    }
    this.append(item);
  }

  /** Adds an item for which the caller has made room. */
  append(item: Item): void {
    if (this.length === this.#slots.length) this.#grow();
    this.#slots[this.#slotOf(this.length)] = item;
    this.count++;
    this.length++;
    this.bytes += item.size;
  }

  shift(): Item | undefined {
    if (this.length === 0) return undefined;
    const item = this.#slots[this.#head] as Item;
    this.#slots[this.#head] = undefined;
    this.#head = this.#slotOf(1);
    this.length--;
    this.bytes -= item.size;
    return item;
  }

  /** The item `index` places after the oldest. The caller keeps `index` below `length`. */
  at(index: number): Item {
    return this.#slots[this.#slotOf(index)] as Item;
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
    this.#slots = NO_SLOTS;
    this.#head = this.length = this.bytes = 0;
  }

  #slotOf(index: number): number {
    return (this.#head + index) & (this.#slots.length - 1);
  }

  #grow(): void {
    const slots = new Array(this.length * 2 || 16);
    for (let i = 0; i < this.length; i++) slots[i] = this.at(i);
    this.#slots = slots;
    this.#head = 0;
  }
}

/** The last `count` of `items`, also where `count` is 0. */
export function newest<Item>(items: Item[], count: number): Item[] {
  return count > 0 ? items.slice(-count) : [];
}
