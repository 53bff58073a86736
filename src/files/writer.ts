import type { SinkHost } from "../core/sink.ts";
import { atExit, isEnding } from "../runtime/exit.ts";
import { onSignals } from "../runtime/signals.ts";
import { after } from "../runtime/timers.ts";
import { isThenable, settledWithin } from "../util/promises.ts";
import { stderrReporter } from "../util/reporter.ts";
import { Batch, type Feed } from "./batch.ts";
import { LiveFile } from "./live_file.ts";
import type { FileSettings } from "./options.ts";
import { fileError, Outages } from "./outages.ts";

/** A batch of this many bytes is written at once. */
const FULL = 65_536;

/** How long `close` waits for compression, unless told otherwise. */
export const CLOSE_TIMEOUT = 5000;

/** What stands behind `fileWriter` and `fileSink`: it batches records, and counts the lost. */
export class Writer {
  readonly settings: FileSettings;
  /** Supplies the clock and hears of trouble, where the options do not. */
  host: Pick<SinkHost, "clock" | "report"> | undefined;
  readonly #file: LiveFile;
  readonly #batch = new Batch(FULL * 2);
  readonly #outages = new Outages((error) => this.#report(error));
  readonly #stderr = stderrReporter();
  readonly #users = new Set<Feed<unknown>>();
  /** What the file has yet to be told of, and a feed that can word it. */
  #loss: { count: number; feed: Feed<unknown> } | undefined;
  /** Reports wait here while the file is being worked on, because `onError` may write. */
  readonly #reports: unknown[] = [];
  #busy = false;
  #scheduled = false;
  #cancelTimer: (() => void) | undefined;
  #unhook: (() => void)[] = [];

  /** Opens the file, or throws. */
  constructor(settings: FileSettings) {
    this.settings = settings;
    try {
      this.#file = new LiveFile(settings.path, settings, this.#outages);
    } catch (cause) {
      throw fileError("open", settings.path, cause);
    }
  }

  /** False from a failed write until one succeeds. */
  get healthy(): boolean {
    return !this.#outages.has("write to");
  }

  /** Keeps the file open, and listens for signals and exit, until `feed` leaves. */
  join(feed: Feed<unknown>): void {
    if (this.#users.size === 0) {
      const { signals } = this.settings;
      this.#unhook = [atExit(() => this.flush()), onSignals(signals, () => this.reopen())];
    }
    this.#users.add(feed);
  }

  /** Takes one record from a feed that has joined. Throws only what the feed's `encode` throws. */
  append<Item>(feed: Feed<Item>, item: Item, urgent: boolean): void {
    const batch = this.#batch;
    const when = this.settings.batch;
    batch.add(feed, item);
    if (urgent || when === "none" || batch.buffer.length >= FULL || isEnding()) this.flush();
    else if (!this.#scheduled) {
      this.#scheduled = true;
      if (when === "tick") queueMicrotask(this.#onDue);
      else this.#cancelTimer = after(when, this.#onDue, "weak");
    }
  }

  /** Writes what is waiting, or gives it back to its feeds. Never throws. */
  flush(): void {
    const batch = this.#batch;
    if (this.#busy || (batch.count === 0 && this.#loss === undefined)) return;
    this.#busy = true;
    let lost: Map<Feed<unknown>, unknown[]> | undefined;
    try {
      if (this.#loss) this.#noteLoss(this.#loss);
      if (batch.count > 0) this.#put(batch);
      this.#outages.end("write to");
    } catch (error) {
      this.#outages.begin("write to", this.#file.path, error);
      lost = batch.unwritten();
      for (const [feed, items] of lost) (this.#loss ??= { count: 0, feed }).count += items.length;
    }
    batch.clear();
    this.#release();
    lost?.forEach((items, feed) => feed.undeliverable(items));
  }

  reopen(): void {
    this.flush();
    if (this.#users.size > 0) this.#file.reopen();
  }

  rotate(): Promise<void> {
    return Promise.resolve();
  }

  /** Flushes, and closes the file if `feed` was its last user. */
  leave(feed: Feed<unknown>, timeout: number): Promise<void> {
    if (this.#users.has(feed)) this.flush();
    if (this.#users.delete(feed) && this.#users.size === 0) {
      for (const unhook of this.#unhook) unhook();
      this.#cancelTimer?.();
      this.#scheduled = false;
      this.#file.close();
    }
    return settledWithin(timeout, []);
  }

  now(): number {
    return this.settings.clock?.() ?? this.host?.clock() ?? Date.now();
  }

  readonly #onDue = (): void => {
    this.#scheduled = false;
    if (this.#batch.count > 0) this.flush();
  };

  #put(batch: Batch): void {
    this.#file.checkIfDue();
    this.#file.write(batch, batch.buffer.length);
  }

  #noteLoss({ count, feed }: { count: number; feed: Feed<unknown> }): void {
    const note = new Batch(256);
    try {
      const item = feed.loss(count);
      if (item !== undefined) note.add(feed, item);
    } catch (error) {
      this.#report(error);
    }
    try {
      if (note.count > 0) this.#put(note);
      this.#loss = undefined;
    } finally {
      note.clear();
    }
  }

  #release(): void {
    this.#busy = false;
    while (this.#reports.length > 0) this.#report(this.#reports.shift());
  }

  #report(error: unknown): void {
    if (this.#busy) return void this.#reports.push(error);
    const { onError } = this.settings;
    try {
      if (!onError) return this.host ? this.host.report(error) : this.#stderr(error);
      const result: unknown = onError(error);
      if (isThenable(result)) result.then(undefined, this.#stderr);
    } catch (failure) {
      this.#stderr(error);
      this.#stderr(failure);
    }
  }
}
