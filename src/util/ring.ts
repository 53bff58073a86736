/**
 * The one bounded queue: first in, first out, limited in count and in total size. It grows on
 * demand, makes room by evicting its oldest items, and always keeps its newest.
 */
export class Ring<Item extends { readonly size: number }> {
  maxLength: number;
  maxBytes: number;
  length = 0;
  bytes = 0;
  /** How many items it has ever taken, and evicted. */
  count = 0;
  evicted = 0;
  /** Their number is a power of two, so that wrapping is a mask. */
  private slots: (Item | undefined)[] = [];
  private head = 0;
  private readonly onEvict: ((item: Item) => void) | undefined;

  constructor(maxLength: number, maxBytes: number, onEvict?: (item: Item) => void) {
    this.maxLength = maxLength;
    this.maxBytes = maxBytes;
    this.onEvict = onEvict;
  }

  /** Whether an item of this size could be pushed without evicting any. */
  fits(size: number): boolean {
    return this.length < this.maxLength && this.bytes + size <= this.maxBytes;
  }

  // Every log call comes here twice, so this repeats `shift` rather than call it.
  push(item: Item): void {
    let { slots, head, length } = this;
    let bytes = this.bytes + item.size;
    for (; length >= this.maxLength || (bytes > this.maxBytes && length > 0); length--) {
      const oldest = slots[head] as Item;
      slots[head] = undefined;
      head = head + 1 & slots.length - 1;
      bytes -= oldest.size;
      this.evicted++;
      this.onEvict?.(oldest);
    }
    this.head = head;
    if (length === slots.length) slots = this.grow();
    slots[this.head + length & slots.length - 1] = item;
    this.count++;
    this.length = length + 1;
    this.bytes = bytes;
  }

  private grow(): (Item | undefined)[] {
    const slots = new Array(this.length * 2 || 16);
    for (let i = 0; i < this.length; i++) slots[i] = this.at(i);
    this.head = 0;
    return this.slots = slots;
  }

  shift(): Item | undefined {
    if (this.length === 0) return undefined;
    const { slots, head } = this;
    const item = slots[head] as Item;
    slots[head] = undefined;
    this.head = head + 1 & slots.length - 1;
    this.length--;
    this.bytes -= item.size;
    return item;
  }

  /** The item `index` places after the oldest. The caller keeps `index` below `length`. */
  at(index: number): Item {
    return this.slots[this.head + index & this.slots.length - 1] as Item;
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
    this.slots = [];
    this.head = this.length = this.bytes = 0;
    return items;
  }
}

/** The last `count` of `items`, also where `count` is 0. */
export function newest<Item>(items: Item[], count: number): Item[] {
  return count ? items.slice(-count) : [];
}
