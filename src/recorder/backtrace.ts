// Picks from a dead ring the records that explain the death.

import type { LogRecord } from "../contracts/record.ts";
import { parseRecord } from "../formats/parse_line.ts";
import { OUTSIDE } from "./format.ts";
import { type Frame, textOf } from "./frames.ts";
import type { RingIndex } from "./read.ts";

/**
 * At most `limit` records of the work in flight and of code in no scope, oldest first. Each unit
 * gives its last record before any gives a second, so that a busy one cannot crowd out the rest.
 */
function pickFrames({ records, open }: RingIndex, limit: number): Frame[] {
  const counts = new Map<number, number>();
  const candidates: { index: number; fromEnd: number }[] = [];
  for (let index = records.length - 1; index >= 0; index--) {
    const { work } = records[index];
    const fromEnd = counts.get(work) ?? 0;
    if ((work !== OUTSIDE && !open.has(work)) || fromEnd >= limit) continue;
    counts.set(work, fromEnd + 1);
    candidates.push({ index, fromEnd });
  }
  return candidates.sort((a, b) => a.fromEnd - b.fromEnd).slice(0, limit)
    .sort((a, b) => a.index - b.index).map(({ index }) => records[index]);
}

export function backtraceFrom(bytes: Uint8Array, ring: RingIndex, limit: number): LogRecord[] {
  return pickFrames(ring, limit).flatMap((frame) => parseRecord(textOf(bytes, frame)) ?? []);
}
