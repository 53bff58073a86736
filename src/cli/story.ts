// `--merge` with `--id`. The records of one request, from every service, are a single story, so its
// replayed records go at their own times and not beside an error.

import { copyText } from "../util/text.ts";
import type { Line, LineHandler } from "./output.ts";

/** The most characters that are sorted together. A longer story comes in sorted parts. */
const MAX_LENGTH = 8_388_608;

export class Story {
  readonly #print: LineHandler;
  #lines: { readonly line: Line; readonly time: number }[] = [];
  #length = 0;

  constructor(print: LineHandler) {
    this.#print = print;
  }

  take(line: Line): void {
    // A line with no time stays beside the record before it.
    const time = line.record?.time ?? this.#lines.at(-1)?.time ?? 0;
    // The text is a slice, which would keep its whole chunk of the input alive.
    this.#lines.push({ line: { ...line, text: copyText(line.text) }, time });
    this.#length += line.text.length;
    if (this.#length >= MAX_LENGTH) this.tell();
  }

  /** Prints the lines so far, by time. */
  tell(): void {
    const lines = this.#lines.sort((a, b) => a.time - b.time);
    this.#lines = [];
    this.#length = 0;
    for (const { line } of lines) this.#print(line);
  }
}
