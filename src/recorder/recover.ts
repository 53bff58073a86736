// Reports the rings of dead recorders.
//
// A ring is claimed by a rename, which only one of those who try can win. Its new name says who
// won, so if that one dies before the report is out, the next start claims the ring again.

import { ERROR } from "../contracts/levels.ts";
import { logAt } from "../core/emit.ts";
import { FLUSH_TIMEOUT, startFlush } from "../core/flush.ts";
import { replayRecords } from "../core/replay.ts";
import { report } from "../core/report.ts";
import { openDetached } from "../core/scope.ts";
import type { LoggerState } from "../core/state.ts";
import { readStart } from "../runtime/fixed_file.ts";
import { fs, lstat, orUndefined, paths } from "../runtime/fs.ts";
import { errorCode } from "../runtime/host.ts";
import { show } from "../util/options.ts";
import { isThenable, settledWithin } from "../util/promises.ts";
import { messageOf } from "../util/text.ts";
import { backtraceFrom } from "./backtrace.ts";
import { LARGEST_FILE } from "./format.ts";
import { fileName, type RecorderFile } from "./names.ts";
import { listFiles, livenessById, removeFile } from "./presence.ts";
import { indexRing, type RingIndex } from "./read.ts";

const KEPT_RINGS = 3;

function factsOf(ring: RingIndex): object {
  const { pid, thread, startedAt, lastRecordAt, status, open } = ring;
  return {
    pid,
    ...thread > 0 && { thread },
    startedAt: new Date(startedAt),
    ...lastRecordAt !== undefined && { lastRecordAt: new Date(lastRecordAt) },
    ...status?.rss && { rss: status.rss },
    ...status && status.open > open.size && { inFlightTotal: status.open },
    inFlight: [...open.values()],
  };
}

/** The recoveries that one recorder, `id`, makes in its folder. */
export class Recovery {
  readonly #state: LoggerState;
  readonly #folder: string;
  readonly #id: string;
  readonly #limit: number;
  /** The ids of the rings whose reports may still be on their way. */
  readonly #claimed = new Set<string>();

  constructor(state: LoggerState, folder: string, id: string, limit: number) {
    this.#state = state;
    this.#folder = folder;
    this.#id = id;
    this.#limit = limit;
  }

  /** Returns whether some recorder's liveness is unknown. Throws if the folder is unusable. */
  run(): boolean {
    const files = listFiles(this.#folder)
      .filter(({ kind, holder }) => kind !== "reported" && holder !== this.#id);
    const liveness = livenessById(this.#folder, files.map(({ holder }) => holder));
    const dead = files.filter(({ holder }) => liveness.get(holder) === "dead");
    for (const ring of this.#oldestFirst(dead.filter(({ kind }) => kind === "ring"))) {
      if (this.#claim(ring)) this.#report(ring.id);
    }
    // Locks and sockets go last, as they are the proof of death for a ring that is not yet claimed.
    for (const { kind, name } of dead) if (kind === "part") removeFile(this.#folder, name);
    return [...liveness.values()].includes("unknown");
  }

  /** Counts every report as delivered. */
  finish(): void {
    for (const id of this.#claimed) this.#keep(id);
  }

  #path(name: string): string {
    return paths().join(this.#folder, name);
  }

  #claimName(id: string): string {
    return fileName(id, `by-${this.#id}.ring`);
  }

  #oldestFirst(files: RecorderFile[]): RecorderFile[] {
    return files.map((file) => ({ file, time: lstat(this.#path(file.name))?.mtimeMs ?? 0 }))
      .sort((a, b) => a.time - b.time).map(({ file }) => file);
  }

  #claim({ name, id }: RecorderFile): boolean {
    try {
      fs().renameSync(this.#path(name), this.#path(this.#claimName(id)));
    } catch (error) {
      if (errorCode(error) === "ENOENT") return false;
      throw error;
    }
    this.#claimed.add(id);
    return true;
  }

  #report(id: string): void {
    const { tree } = this.#state;
    try {
      const bytes = readStart(this.#path(this.#claimName(id)), LARGEST_FILE + 1);
      const ring = indexRing(bytes);
      if (ring.status?.explained) {
        this.#claimed.delete(id);
        return removeFile(this.#folder, this.#claimName(id));
      }
      replayRecords(tree, backtraceFrom(bytes, ring, this.#limit));
      // In a scope of its own, so that it replays nothing of this run.
      logAt(openDetached(this.#state).logger, ERROR, "previous run died", factsOf(ring));
    } catch (error) {
      const path = show(this.#path(fileName(id, "dead.ring")));
      const reason = messageOf((error as Error).cause ?? error);
      report(tree, new Error(`Cannot recover ${path}: ${reason}`, { cause: error }));
      return this.#keep(id);
    }
    const flushes = startFlush(tree, FLUSH_TIMEOUT);
    if (!flushes.some(isThenable)) this.#keep(id);
    else settledWithin(Infinity, flushes).then(() => this.#keep(id));
  }

  /** Marks a claimed ring as reported, and deletes the oldest such rings. */
  #keep(id: string): void {
    if (!this.#claimed.delete(id)) return;
    orUndefined(() => {
      fs().renameSync(this.#path(this.#claimName(id)), this.#path(fileName(id, "dead.ring")));
      const reported = listFiles(this.#folder).filter(({ kind }) => kind === "reported");
      for (const { name } of this.#oldestFirst(reported).slice(0, -KEPT_RINGS)) {
        removeFile(this.#folder, name);
      }
    });
  }
}
