import type { LogRecord } from "../contracts/record.ts";
import { Ring } from "../util/ring.ts";
import { concat, type Payload } from "./payload.ts";

/** A record, encoded and waiting to be sent. */
export interface QueuedRecord {
  /** The record's place in line, from 1. The sink's own loss notice has 0. */
  readonly id: number;
  /** When the record was queued, by `performance.now`. */
  readonly at: number;
  readonly record: LogRecord;
  readonly payload: Payload;
  readonly size: number;
}

/** First in, first out, limited in bytes. It makes room by dropping records below warn first. */
export class Queue {
  // Two rings merged by id, so that dropping never has to search.
  readonly #minor = new Ring<QueuedRecord>(Infinity, Infinity);
  readonly #major = new Ring<QueuedRecord>(Infinity, Infinity);
  readonly #maxBytes: number;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get length(): number {
    return this.#minor.length + this.#major.length;
  }

  get bytes(): number {
    return this.#minor.bytes + this.#major.bytes;
  }

  get oldest(): QueuedRecord | undefined {
    return this.length > 0 ? this.#ringWithOldest().at(0) : undefined;
  }

  /** Adds `item`, and returns the items dropped for room, which may include `item` itself. */
  push(item: QueuedRecord): QueuedRecord[] {
    if (item.size > this.#maxBytes) return [item];
    const { level } = item.record;
    const major = level === "warn" || level === "error" || level === "fatal";
    (major ? this.#major : this.#minor).push(item);
    const dropped: QueuedRecord[] = [];
    while (this.bytes > this.#maxBytes) {
      dropped.push((this.#minor.shift() ?? this.#major.shift()) as QueuedRecord);
    }
    return dropped;
  }

  /** Moves the oldest items to `batch`: as many as the limits allow, and at least one. */
  take(count: number, bytes: number, batch: QueuedRecord[] = []): QueuedRecord[] {
    for (const { size } of batch) bytes -= size;
    const given = batch.length;
    while (this.length > 0 && batch.length < Math.max(count, given + 1)) {
      const ring = this.#ringWithOldest();
      bytes -= ring.at(0).size;
      if (bytes < 0 && batch.length > given) break;
      batch.push(ring.shift() as QueuedRecord);
    }
    return batch;
  }

  #ringWithOldest(): Ring<QueuedRecord> {
    if (this.#minor.length === 0) return this.#major;
    if (this.#major.length === 0) return this.#minor;
    return this.#minor.at(0).id < this.#major.at(0).id ? this.#minor : this.#major;
  }
}

export function bytesOf(batch: readonly QueuedRecord[]): Uint8Array<ArrayBuffer> {
  return concat(batch.map(({ payload }) => payload));
}
