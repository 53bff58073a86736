import { attempt } from "../runtime/fs.ts";
import type { Batch } from "./batch.ts";
import type { LiveFile } from "./live_file.ts";
import type { RotateSettings } from "./options.ts";

/** Works out how much of a batch the live file has room for, by size and by lines. */
export class Tally {
  readonly #file: LiveFile;
  readonly #rules: RotateSettings;
  #generation = 0;
  /** The file has `#lines` lines in its first `#counted` bytes. */
  #lines = 0;
  #counted = 0;

  constructor(file: LiveFile, rules: RotateSettings) {
    this.#file = file;
    this.#rules = rules;
  }

  /**
   * Where the records end that fit, which it counts as written. That is `batch.written` if none
   * does. An empty file takes any one record.
   */
  claim(batch: Batch): number {
    const file = this.#file;
    const last = batch.written + this.#rules.size - file.size;
    const byLines = this.#rules.lines < Infinity;
    if (byLines) this.#catchUp();
    else if (batch.buffer.length <= last) return batch.buffer.length;
    let end = batch.written;
    for (let index = batch.firstUnwritten(); index < batch.count; index++) {
      const text = byLines && batch.textOf(index);
      const lines = text ? file.linesIn(text) : 1;
      const full = byLines && this.#lines + Math.max(1, lines) > this.#rules.lines;
      if ((full || batch.ends[index] > last) && (file.size > 0 || end > batch.written)) break;
      this.#lines += lines;
      end = batch.ends[index];
    }
    this.#counted = file.size + end - batch.written;
    return end;
  }

  /** Counts what an earlier run or another process wrote. */
  #catchUp(): void {
    const file = this.#file;
    if (file.generation !== this.#generation || file.size < this.#counted) {
      this.#generation = file.generation;
      this.#lines = this.#counted = 0;
    }
    if (file.size > this.#counted) {
      this.#lines += attempt(() => file.countLines(this.#counted)) ?? 0;
    }
  }
}
