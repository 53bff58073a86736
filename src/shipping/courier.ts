// The one batch-and-retry loop.
//
// On Workers a request's timers and I/O die with it, and no other request may wait for them. So
// all state here is plain data with a time on it: whoever finds it overdue takes the work over.

import { isWorkers } from "../runtime/host.ts";
import { after } from "../runtime/timers.ts";
import { messageOf } from "../util/text.ts";
import type { Outbox } from "./outbox.ts";
import type { Failure, Settings, Transport } from "./transport.ts";

const FIRST_BACKOFF = 100;
const MAX_BACKOFF = 30_000;
/** The longest backoff while somebody waits for a flush. */
const HURRIED_BACKOFF = 500;
/** The longest that a peer may ask to be left alone. */
const MAX_PAUSE = 300_000;
/** The rest before a batch that is not full, or a trickle of records would keep a process alive. */
const REST = 20;
/** On Workers: how often a flush looks, and how long a silent request counts as alive. */
const POLL = 10;
const LEASE = 1000;

interface Attempt {
  readonly controller: AbortController;
  /** When its request was last known to be running. */
  alive: number;
}

/** Sends an outbox's records in order, one batch at a time. */
export class Courier {
  /** Attempts that have failed in a row. */
  failures = 0;
  readonly #outbox: Outbox;
  readonly #transport: Transport;
  readonly #settings: Settings;
  readonly #waiters = new Set<() => void>();
  #attempt: Attempt | undefined;
  #timer: { at: number; cancel(): void } | undefined;
  /** Records up to this id go without waiting. */
  #urgent = 0;
  #hurryUntil = 0;
  #restUntil = 0;
  #failingSince = 0;
  #retry = { failedAt: 0, backoff: 0, pause: 0 };
  /** Failed attempts that count against this batch's limit. */
  #strikes = 0;

  constructor(outbox: Outbox, transport: Transport, settings: Settings) {
    this.#outbox = outbox;
    this.#transport = transport;
    this.#settings = settings;
  }

  /** Makes sure that a timer will send what the outbox holds. Sends nothing itself. */
  schedule(): void {
    if (!this.#outbox.holds()) return;
    const now = performance.now();
    if (this.#busy(now)) return;
    const at = Math.max(now, this.#dueAt(now));
    const timer = this.#timer;
    if (timer && timer.at <= at && !(isWorkers() && now > timer.at + POLL)) return;
    this.#clearTimer();
    const fire = (): void => {
      this.#timer = undefined;
      this.#sendIfDue();
      this.schedule();
    };
    this.#timer = { at, cancel: after(Math.ceil(at - now), fire, "weak") };
  }

  /** Sends the records up to `id` now, and waits for `timeout` or until `done` says true. */
  async rush(id: number, timeout: number, done: () => boolean): Promise<void> {
    this.#urgent = Math.max(this.#urgent, id);
    this.#hurryUntil = Math.max(this.#hurryUntil, performance.now() + timeout);
    let expired = timeout === 0;
    let wake = (): void => {};
    const waiter = (): void => wake();
    const cancel = after(timeout, () => (expired = true, wake()), "strong");
    if (!isWorkers()) this.#waiters.add(waiter);
    while (!done()) {
      this.#sendIfDue();
      this.schedule();
      if (expired) break;
      await new Promise<void>((resolve) => {
        wake = resolve;
        if (isWorkers()) after(POLL, resolve, "strong");
      });
      if (expired) break;
    }
    this.#waiters.delete(waiter);
    cancel();
  }

  /** Counts failures from zero again, and so retries soon. */
  restartBackoff(): void {
    this.failures = this.#retry.backoff = 0;
  }

  /** Stops sending, and gives back all that the outbox holds. */
  abandon(reason: string): void {
    const attempt = this.#attempt;
    this.#attempt = undefined;
    // On Workers the attempt may be another request's, and ends with it or by its own timer.
    if (!isWorkers()) attempt?.controller.abort();
    this.#clearTimer();
    this.#strikes = 0;
    this.#outbox.abandon(reason);
    for (const waiter of this.#waiters) waiter();
  }

  #clearTimer(): void {
    if (!isWorkers()) this.#timer?.cancel();
    this.#timer = undefined;
  }

  #busy(now: number): boolean {
    return this.#attempt !== undefined && !(isWorkers() && now > this.#attempt.alive + LEASE);
  }

  #dueAt(now: number): number {
    const { failedAt, backoff, pause } = this.#retry;
    const wait = now < this.#hurryUntil ? Math.min(backoff, HURRIED_BACKOFF) : backoff;
    const readyAt = this.#outbox.holds(this.#urgent) ? 0 : this.#outbox.readyAt;
    return Math.max(failedAt + Math.max(wait, pause), readyAt, readyAt > 0 ? this.#restUntil : 0);
  }

  #sendIfDue(): void {
    const now = performance.now();
    if (this.#outbox.holds() && !this.#busy(now) && this.#dueAt(now) <= now + 1) this.#send(now);
  }

  async #send(start: number): Promise<void> {
    const attempt = this.#attempt = { controller: new AbortController(), alive: start };
    this.#clearTimer();
    const batch = this.#outbox.batch();
    const { timeout } = this.#settings;
    const { signal } = attempt.controller;
    const heartbeat = (): void => {
      attempt.alive = performance.now();
      if (this.#attempt === attempt) after(LEASE / 5, heartbeat, "weak");
    };
    if (isWorkers()) heartbeat();
    let cancel = (): void => {};
    const failure = await new Promise<Failure | void>((resolve) => {
      signal.onabort = (): void => resolve({ reason: `no answer within ${timeout} ms` });
      cancel = after(timeout, () => attempt.controller.abort(), "weak");
      const send = (): Promise<Failure | void> => this.#transport.send(batch, signal);
      // Not always, because on Node 20 the first use of `quietly` slows every promise.
      (this.#transport.runsUserCode ? this.#outbox.host.quietly(send) : send())
        .then(resolve, (error) => resolve({ reason: messageOf(error) }));
    });
    cancel();
    if (this.#attempt !== attempt) return;
    // Still busy while the books change, because `onError` may call `flush` or `close`.
    this.#settle(failure || undefined, start);
    this.#attempt = undefined;
    this.#restUntil = performance.now() + REST;
    for (const waiter of this.#waiters) waiter();
    // On Workers this request may be about to end, and would take the next batch with it.
    if (!isWorkers()) this.#sendIfDue();
    else if (this.#outbox.holds(this.#urgent) && performance.now() < this.#hurryUntil) return;
    this.schedule();
  }

  #settle(failure: Failure | undefined, start: number): void {
    const outbox = this.#outbox;
    if (failure?.split && outbox.split()) return;
    if (failure === undefined || failure.rejected !== undefined) {
      this.failures = this.#strikes = 0;
      this.#retry = { failedAt: 0, backoff: 0, pause: 0 };
      outbox.finish(failure?.rejected ?? 0);
      if (failure === undefined) outbox.mark("good");
      else {
        outbox.mark("partial");
        outbox.report("partial", failure.reason);
      }
      return;
    }
    const now = performance.now();
    if (this.failures++ === 0) this.#failingSince = start;
    outbox.mark("failed");
    if (failure.attempts !== undefined && ++this.#strikes >= failure.attempts) {
      // The fault may be this batch's alone, so the next one need not wait.
      this.failures = this.#strikes = 0;
      outbox.finish(Infinity);
      return outbox.report("refused", `${failure.reason}; dropping the batch`);
    }
    const ceiling = Math.min(MAX_BACKOFF, FIRST_BACKOFF * 2 ** (this.failures - 1));
    const pause = Math.max(0, Math.min(failure.pause ?? 0, MAX_PAUSE));
    const left = this.#failingSince + this.#settings.retryFor - now;
    const expired = left <= pause;
    const backoff = Math.min(ceiling * (0.5 + Math.random() / 2), expired ? Infinity : left);
    this.#retry = { failedAt: now, backoff, pause };
    outbox.report("down", expired ? failure.reason : `${failure.reason}; retrying`);
    if (expired) this.abandon("retryFor has passed");
  }
}
