// A new ring on disk, and the two ways to put a frame in it.

import { createFixedFile, type FixedFile } from "../runtime/fixed_file.ts";
import { fs, orUndefined } from "../runtime/fs.ts";
import { mapFile, type Mapping } from "../runtime/mapping.ts";
import type { ByteBuffer } from "../util/bytes.ts";
import {
  checksum,
  CHECKSUM_SEED,
  encodeIdentity,
  encodeStatus,
  type Identity,
  mix,
  type Status,
  STATUS_AT,
} from "./format.ts";

export interface RingFile {
  readonly size: number;
  /** Stores the first `size` bytes of `frame` at `at`, with their checksum. */
  put(frame: ByteBuffer, size: number, at: number): void;
  /** Bypasses the mapping, since only a write is sure to change the file's time. */
  setStatus(status: Status): void;
  /** The file stays, and takes nothing more. */
  close(): void;
}

/** Copies and sums in one pass. `set` would take a second one, and a new view for each frame. */
function copyFrame(from: DataView, size: number, to: DataView, at: number): void {
  let sum = CHECKSUM_SEED;
  for (let offset = 4; offset < size; offset += 4) {
    const word = from.getInt32(offset, true);
    to.setInt32(at + offset, word, true);
    sum = mix(sum, word);
  }
  to.setInt32(at, sum, true);
}

function ringFileOf(file: FixedFile, mapping: Mapping | undefined, size: number): RingFile {
  // A late store would hit memory that is unmapped, or a descriptor that is now another file's.
  let closed = false;
  return {
    size,
    put(frame, size, at): void {
      if (closed) return;
      if (mapping) return copyFrame(frame.data, size, mapping.data, at);
      frame.data.setInt32(0, checksum(frame.data, 0, size), true);
      file.write(frame.bytes, size, at);
    },
    setStatus(status): void {
      const bytes = encodeStatus(status);
      if (!closed) file.write(bytes, bytes.length, STATUS_AT);
    },
    close(): void {
      closed = true;
      mapping?.unmap();
      file.close();
    },
  };
}

/** Makes the ring, which appears at `path` only once it is whole. */
export function createRingFile(path: string, identity: Identity): RingFile {
  const { size } = identity;
  const unfinished = `${path}.tmp`;
  let close: (() => void) | undefined;
  try {
    const file = createFixedFile(unfinished, size);
    close = file.close;
    const header = encodeIdentity(identity);
    file.write(header, header.length, 0);
    fs().renameSync(unfinished, path);
    return ringFileOf(file, mapFile(path, size), size);
  } catch (error) {
    close?.();
    orUndefined(() => fs().unlinkSync(unfinished));
    throw error;
  }
}
