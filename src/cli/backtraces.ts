// A backtrace comes before the record that caused it, so `--errors` holds its lines until it knows
// whether that is an error to print.

import { ERROR, findRank } from "../contracts/levels.ts";
import { type LogRecord, lossRecord, unitIdOf } from "../contracts/record.ts";
import { jsonLine } from "../formats/json_line.ts";
import { parseRecord } from "../formats/parse_line.ts";
import { copyText } from "../util/text.ts";

/** The most characters that are held, of the latest lines and of those set aside. */
const MAX_HELD = 8_388_608;

interface HeldLine {
  readonly text: string;
  readonly unit: string | undefined;
}

/** The id of a record's request or task, as text that can key a map. */
function unitOf({ fields }: LogRecord): string | undefined {
  return JSON.stringify(unitIdOf(fields));
}

function lengthOf(lines: readonly HeldLine[]): number {
  return lines.reduce((sum, line) => sum + line.text.length, 0);
}

export class Backtraces {
  /** The replayed lines since the last other record. */
  #latest: HeldLine[] = [];
  #latestLength = 0;
  #dropped = 0;
  /**
   * Lines that no error followed, by unit. A stuck request may yet fail, and its error does not
   * replay them again. In a shared file, another process may also have come in between.
   */
  readonly #aside = new Map<string, HeldLine[]>();
  #asideLength = 0;

  hold(text: string, record: LogRecord): void {
    // The copy lets go of the whole chunk that `text` is a slice of.
    this.#latest.push({ text: copyText(text), unit: unitOf(record) });
    this.#latestLength += text.length;
    if (this.#latestLength <= MAX_HELD) return;
    const oldest = this.#latest.splice(0, Math.ceil(this.#latest.length / 8));
    this.#latestLength -= lengthOf(oldest);
    this.#dropped += oldest.length;
  }

  /** Prints the backtrace of `error`. */
  printFor(error: LogRecord, print: (text: string, record: LogRecord | undefined) => void): void {
    if (this.#dropped > 0) {
      const loss = lossRecord(this.#dropped, error.time, 0);
      print(jsonLine(loss), loss);
    }
    for (const { text } of this.#take(unitOf(error))) print(text, parseRecord(text));
  }

  /** Takes note of a record that is not printed. If it is an error, its backtrace goes with it. */
  skip(record: LogRecord): void {
    if (findRank(record.level) >= ERROR) this.#take(unitOf(record));
    else if (this.#latest.length > 0) this.#setAside(this.#takeLatest());
  }

  /** The lines of `unit` and of the scopes around it. An error in no unit gets all of `#latest`. */
  #take(unit: string | undefined): HeldLine[] {
    const latest = this.#takeLatest();
    if (unit === undefined) return latest;
    const isOwn = (line: HeldLine): boolean => line.unit === undefined || line.unit === unit;
    const own = [...this.#takeAside(unit), ...latest.filter(isOwn)];
    this.#setAside(latest.filter((line) => !isOwn(line)));
    return own;
  }

  #takeLatest(): HeldLine[] {
    this.#latestLength = this.#dropped = 0;
    return this.#latest.splice(0);
  }

  #takeAside(unit: string): HeldLine[] {
    const lines = this.#aside.get(unit) ?? [];
    this.#aside.delete(unit);
    this.#asideLength -= lengthOf(lines);
    return lines;
  }

  #setAside(lines: readonly HeldLine[]): void {
    for (const line of lines) {
      if (line.unit === undefined) continue;
      const held = this.#aside.get(line.unit);
      if (held) held.push(line);
      else this.#aside.set(line.unit, [line]);
      this.#asideLength += line.text.length;
    }
    if (this.#asideLength <= MAX_HELD) return;
    // Many units go at a time, since a map's iterator first has to pass all its deleted entries.
    for (const unit of this.#aside.keys()) {
      if (this.#asideLength <= MAX_HELD / 2) break;
      this.#takeAside(unit);
    }
  }
}
