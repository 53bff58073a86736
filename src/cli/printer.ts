// Turns lines of input into the command's output.

import type { LogRecord } from "../contracts/record.ts";
import { FAINT, type Paint, paintAnsi, paintNothing } from "../formats/color.ts";
import { parseRecord } from "../formats/parse_line.ts";
import { terminalLines } from "../formats/pretty_line.ts";
import { type TimeFormatter, timeFormatter } from "../formats/time.ts";
import { wantsColor } from "../runtime/stdio.ts";
import { escapeControls } from "../util/text.ts";
import { type Arguments, check } from "./arguments.ts";
import { type LineHandler, selector } from "./select.ts";

/** Output is written once it is this long, and whenever the input pauses. */
const BATCH_LENGTH = 65_536;

export function localTime(layout: string): TimeFormatter {
  return timeFormatter({ time: layout, timeZone: "local" }, check);
}

export class Printer {
  readonly #write: (text: string) => void;
  readonly #select: LineHandler;
  readonly #json: boolean;
  readonly #terminal: boolean;
  readonly #paint: Paint;
  readonly #format: (record: LogRecord) => string;
  readonly #formatDate = localTime("ddd YYYY-MM-DD Z");
  #batch = "";
  #date: string | number = "";
  /** The minute that `#date` was worked out for. */
  #minute = NaN;

  constructor({ filters, json }: Arguments, terminal: boolean, write: (text: string) => void) {
    this.#write = write;
    this.#json = json;
    this.#terminal = terminal;
    this.#paint = wantsColor(terminal) ? paintAnsi : paintNothing;
    this.#format = terminalLines(this.#paint, localTime("HH:mm:ss.SSS"));
    this.#select = selector(filters, json, (text, record) => this.#print(text, record));
  }

  /** Prints a line of input, if the filters pick it. */
  line(text: string): void {
    try {
      this.#select(text, parseRecord(text));
    } catch (error) {
      // JSON can be nested too deeply to search or to format.
      if (!(error instanceof RangeError)) throw error;
      this.#select(text, undefined);
    }
  }

  /** Prints a line of the command's own, unless the output is JSON. */
  heading(text: string): void {
    if (!this.#json) this.#add(this.#paint(FAINT, `── ${escapeControls(text)}`));
  }

  flush(): void {
    const batch = this.#batch;
    this.#batch = "";
    if (batch) this.#write(batch);
  }

  #print(text: string, record: LogRecord | undefined): void {
    if (this.#json && !this.#terminal) this.#add(text);
    else if (this.#json || !record) this.#add(escapeControls(text));
    else {
      const formatted = this.#format(record);
      this.#showDate(record.time);
      this.#add(formatted);
    }
  }

  #showDate(time: number): void {
    const minute = Math.floor(time / 60_000);
    if (minute === this.#minute) return;
    this.#minute = minute;
    const date = this.#formatDate(time);
    if (date !== this.#date) this.heading(`${date}`);
    this.#date = date;
  }

  #add(line: string): void {
    this.#batch += `${line}\n`;
    if (this.#batch.length >= BATCH_LENGTH) this.flush();
  }
}
