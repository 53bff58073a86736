// Finds the whole frames in a ring, whatever else it holds.

import {
  ENDED,
  FRAME_BYTES,
  frameSize,
  halfSize,
  HEADER_BYTES,
  isIntact,
  KIND_AT,
  LENGTH_AT,
  LONGEST_TEXT,
  RECORD,
  SPACE,
  TURN_AT,
  WORK_AT,
} from "./format.ts";

export interface Frame {
  readonly kind: number;
  readonly turn: number;
  readonly work: number;
  /** Where the frame's text starts and ends in the file. */
  readonly start: number;
  readonly end: number;
}

/** The frame that starts at `at` and ends by `limit`, if there is one. */
function frameAt(bytes: Uint8Array, data: DataView, at: number, limit: number): Frame | undefined {
  const kind = bytes[at + KIND_AT];
  if (kind < RECORD || kind > ENDED) return undefined;
  const length = data.getUint32(at + LENGTH_AT, true) & LONGEST_TEXT;
  if (at + frameSize(length) > limit) return undefined;
  const start = at + FRAME_BYTES;
  const end = start + length;
  // This stops at the next thing that looks like a frame, which keeps the whole search linear.
  for (let i = start; i < end; i++) if (bytes[i] < SPACE) return undefined;
  if (!isIntact(data, at, at + frameSize(length))) return undefined;
  const turn = data.getUint32(at + TURN_AT, true);
  return { kind, turn, work: data.getUint32(at + WORK_AT, true), start, end };
}

/** The frames of a whole ring file, oldest first. */
export function framesOf(bytes: Uint8Array): Frame[] {
  const data = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const half = halfSize(bytes.length);
  const frames: Frame[] = [];
  let newest = 0;
  for (const first of [HEADER_BYTES, HEADER_BYTES + half]) {
    const limit = first + half;
    for (let at = first; at + FRAME_BYTES <= limit;) {
      const frame = frameAt(bytes, data, at, limit);
      at += frame ? frameSize(frame.end - frame.start) : 4;
      if (!frame) continue;
      frames.push(frame);
      newest = Math.max(newest, frame.turn);
    }
  }
  // A turn seldom fills its half to the end, so much older frames may be left there.
  return frames.filter(({ turn }) => turn >= newest - 2).sort((a, b) => a.turn - b.turn);
}

const decoder = /* @__PURE__ */ new TextDecoder();

export function textOf(bytes: Uint8Array, frame: Frame): string {
  return decoder.decode(bytes.subarray(frame.start, frame.end));
}
