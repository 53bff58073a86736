// A tree's last failures, which healthy traffic cannot push out as it does the ring's records.

import { ERROR, ranksFrom } from "../contracts/levels.ts";
import { recordOf } from "../contracts/record.ts";
import { kindOf } from "../core/budget.ts";
import { backtraceOf } from "../core/replay.ts";
import { guarded } from "../core/report.ts";
import { lineage } from "../core/scope.ts";
import type { ScopeState, Tree } from "../core/state.ts";
import { subscribe } from "../core/tree.ts";
import { read } from "../memory/backlog.ts";
import type { Entry } from "../memory/entry.ts";
import { settle } from "../memory/settle.ts";
import { Ring } from "../util/ring.ts";
import { type Timeline, timelineOf } from "./timeline.ts";

const MAX_KINDS = 50;
const MAX_BYTES = 8_388_608;

/** The samples that someone has opened outlast newer repeats, so that a link to one holds. */
const MAX_PINNED = 20;
const MAX_PINNED_BYTES = 2_097_152;

/** One occurrence of a failure. Its timeline ends with the error. */
export interface Sample extends Timeline {
  readonly error: Entry;
  /** The scope that it was logged in, and those around it. */
  readonly scopes: WeakSet<ScopeState>;
}

/** All the errors of one kind. */
export interface Failure {
  readonly kind: string;
  /** The `seq` of the first of them. */
  readonly firstSeq: number;
  readonly firstTime: number;
  readonly count: number;
  readonly newest: Sample;
}

/** It masks nothing until someone reads it, so that it costs little in an outage. */
function sampleOf(error: Entry, backtrace: Entry[], scope?: ScopeState): Sample {
  const entries = [...backtrace.filter((entry) => entry !== error), error];
  const timeline = timelineOf(entries, scope?.unit?.work, error.time);
  for (const entry of timeline.entries) settle(entry);
  return { ...timeline, error, scopes: new WeakSet(lineage(scope)) };
}

/** What the records of one request, task or scope have in common. */
function originOf(entry: Entry): unknown {
  const { taskId, requestId, reqId } = recordOf(entry).fields;
  return taskId ?? requestId ?? reqId ?? entry.owner;
}

export class FailureStore {
  /** How many errors were of kinds that have since been pushed out. */
  dropped = 0;
  /** By kind, the one that happened last at the end. */
  readonly #failures = new Map<string, Failure>();
  readonly #pinned = new Ring<Sample>(MAX_PINNED, MAX_PINNED_BYTES);
  #bytes = 0;

  constructor(tree: Tree) {
    guarded(tree, () => this.#addFromRing(tree));
    subscribe(tree, {
      ranks: () => ranksFrom(ERROR),
      write: (error, scope): void => {
        guarded(tree, () => this.#add(sampleOf(error, backtraceOf(tree, scope), scope)));
      },
      cleared: (test) => this.#forget(test),
      // What failed stays readable after the logger has closed.
      close(): void {},
    });
  }

  /** The one that happened last comes first. */
  list(): Failure[] {
    return [...this.#failures.values()].reverse();
  }

  /** The occurrence of `failure` whose error has `seq` if that is still known, or else its newest. */
  open(failure: Failure, seq: number): Sample {
    const pinned = this.#pinned.last();
    const known = pinned.find(({ error }) => error.seq === seq && kindOf(error) === failure.kind);
    if (known) return known;
    if (!pinned.includes(failure.newest)) this.#pinned.push(failure.newest);
    return failure.newest;
  }

  /** On Workers the first tail may be made only when someone comes to look. */
  #addFromRing(tree: Tree): void {
    const byOrigin = new Map<unknown, Entry[]>();
    for (const entry of read(tree.memory.ring)) {
      const origin = originOf(entry);
      const backtrace = byOrigin.get(origin) ?? [];
      if (entry.rank >= ERROR) this.#add(sampleOf(entry, backtrace));
      backtrace.push(entry);
      byOrigin.set(origin, backtrace);
    }
  }

  #add(sample: Sample): void {
    const { error } = sample;
    const kind = kindOf(error);
    const known = this.#failures.get(kind);
    if (known) this.#remove(known);
    const { firstSeq = error.seq, firstTime = error.time, count = 0 } = known ?? {};
    this.#failures.set(kind, { kind, firstSeq, firstTime, count: count + 1, newest: sample });
    this.#bytes += kind.length + sample.size;
    this.#trim();
  }

  #remove({ kind, newest }: Failure): void {
    this.#failures.delete(kind);
    this.#bytes -= kind.length + newest.size;
  }

  /** A failure that shows any of the entries that `test` picks goes whole. */
  #forget(test: (entry: Entry) => boolean): void {
    for (const failure of this.#failures.values()) {
      if (failure.newest.entries.some(test)) this.#remove(failure);
    }
    for (const sample of this.#pinned.take()) {
      if (!sample.entries.some(test)) this.#pinned.push(sample);
    }
  }

  #trim(): void {
    for (const oldest of this.#failures.values()) {
      const { size } = this.#failures;
      if (size === 1 || (size <= MAX_KINDS && this.#bytes <= MAX_BYTES)) return;
      this.#remove(oldest);
      this.dropped += oldest.count;
    }
  }
}
