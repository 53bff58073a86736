import { type LogRecord, lossRecord } from "../core/record.ts";
import type { SinkHost, SinkStatus } from "../core/sink.ts";
import { stderrReporter } from "../util/reporter.ts";
import { measured } from "./payload.ts";
import { type Parcel, Queue } from "./queue.ts";
import type { Settings, Transport } from "./transport.ts";

/** The books of one sink. Each record that comes in is held, then delivered or given back. */
export class Outbox {
  /** Until a logger attaches, trouble goes to stderr. */
  host: SinkHost = {
    clock: Date.now,
    report: stderrReporter(),
    undeliverable(): void {},
    quietly: (fn) => fn(),
  };
  /** The id of the last record that came in. */
  newest = 0;
  /** How many batches it has let go. */
  finished = 0;
  readonly #transport: Transport;
  readonly #settings: Settings;
  readonly #queue: Queue;
  /** The batch being sent, and after it the parts that were split off it. */
  #batches: Parcel[][] = [];
  /** Records that overflowed since the peer was last told. */
  #lost = 0;
  #overflowing = false;
  #failing = false;
  /** The kinds of trouble that this outage has reported. */
  readonly #reported = new Set<string>();

  constructor(transport: Transport, settings: Settings) {
    this.#transport = transport;
    this.#settings = settings;
    this.#queue = new Queue(settings.queueBytes);
  }

  /** When the next batch should go without waiting for more records. */
  get readyAt(): number {
    const { batchSize, batchBytes, batchAge, queueBytes } = this.#settings;
    const full = this.#batches.length > 0 || this.#queue.length >= batchSize ||
      this.#queue.bytes >= Math.min(batchBytes, queueBytes / 2);
    return full ? 0 : (this.#queue.oldest?.at ?? Infinity) + batchAge;
  }

  /** Whether any record up to `id` is still here. */
  holds(id: number = Infinity): boolean {
    const oldest = this.#batches[0]?.[0] ?? this.#queue.oldest;
    return oldest !== undefined && oldest.id <= id;
  }

  status(): SinkStatus {
    // `fallbackSink` asks for each record. Only the very first parcel can be a loss notice.
    let queued = this.#queue.length - Number(this.#batches[0]?.[0].id === 0);
    for (const batch of this.#batches) queued += batch.length;
    return { healthy: !this.#failing && !this.#overflowing, queued };
  }

  add(record: LogRecord): void {
    const dropped = this.#queue.push(this.#parcel(++this.newest, record));
    if (dropped.length === 0) return;
    this.#lost += dropped.length;
    // One record larger than the whole queue says nothing about the sink's health.
    this.#overflowing = this.holds();
    this.report(
      "full",
      `its queue of ${this.#settings.queueBytes} bytes is full; dropping records`,
    );
    this.host.undeliverable(recordsOf(dropped));
  }

  /** The batch to send. It stays the same until `finish` or `split`. */
  batch(): readonly Parcel[] {
    if (this.#batches.length === 0) {
      const { batchSize, batchBytes } = this.#settings;
      const notice = this.#lossNotice((this.#queue.oldest as Parcel).record.seq);
      this.#batches.push(this.#queue.take(batchSize, batchBytes, notice));
      if (this.#batches[0].length > batchSize) this.split();
    }
    return this.#batches[0];
  }

  /** Cuts the batch in two, or returns false if it is a single record. */
  split(): boolean {
    const [batch] = this.#batches;
    if (batch.length > 1) this.#batches.unshift(batch.splice(0, batch.length >> 1));
    return this.#batches[0] !== batch;
  }

  /** Lets the batch go, and gives back its last `undelivered` records. */
  finish(undelivered: number): void {
    const batch = this.#batches.shift() as Parcel[];
    this.finished++;
    if (this.#queue.bytes <= this.#settings.queueBytes / 2) this.#overflowing = false;
    if (undelivered > 0) this.host.undeliverable(recordsOf(batch).slice(-undelivered));
  }

  /** Gives back everything. */
  abandon(reason: string): void {
    const parcels = [...this.#batches.flat(), ...this.#queue.take(Infinity, Infinity)];
    const records = recordsOf(parcels);
    this.#batches = [];
    this.#overflowing = false;
    if (records.length === 0) return;
    const count = `${records.length} record${records.length === 1 ? "" : "s"}`;
    this.report(reason, `${reason}; gave up on ${count}`);
    this.host.undeliverable(records);
  }

  /** Notes how an attempt went. The first good one with room in the queue ends an outage. */
  mark(outcome: "good" | "partial" | "failed"): void {
    this.#failing = outcome === "failed";
    if (outcome === "good" && !this.#overflowing) this.#reported.clear();
  }

  /** Reports each `kind` of trouble once per outage. */
  report(kind: string, text: string): void {
    if (this.#reported.has(kind)) return;
    this.#reported.add(kind);
    this.host.report(new Error(`Cannot send records to ${this.#transport.peer}: ${text}`));
  }

  #parcel(id: number, record: LogRecord): Parcel {
    const payload = measured(this.#transport.encode(record));
    // An empty result still takes room, or the queue would have no limit.
    return { id, at: performance.now(), record, payload, size: payload.length || 1 };
  }

  /** Tells whoever reads the store that records are missing. */
  #lossNotice(seq: number): Parcel[] {
    const lost = this.#lost;
    this.#lost = 0;
    try {
      return lost > 0 ? [this.#parcel(0, lossRecord(lost, this.host.clock(), seq))] : [];
    } catch {
      return []; // A user's format may count on fields that only their own records have.
    }
  }
}

function recordsOf(parcels: readonly Parcel[]): LogRecord[] {
  return parcels.filter(({ id }) => id > 0).map(({ record }) => record);
}
