// Bytes to lines, in whichever encoding a shell or an editor saved them.

import { unicodeEncoding } from "../config/encodings.ts";
import { ArrayReader } from "./array.ts";
import { CriDecoder, isCri } from "./cri.ts";

/** The most characters of one line. A record takes 256 KiB at most, unless its limit is raised. */
export const MAX_LINE_LENGTH = 1_048_576;

const BYTE_ORDER_MARK = "\ufeff";
const CTRL_Z = "\x1a";
/** Among lines that end with LF, a lone CR ends one only beside JSON. Elsewhere it is text. */
const CR_BESIDE_JSON = /(?<=\})\r|\r(?=\{")/;

interface Decoder {
  decode(bytes?: Uint8Array, options?: { stream: boolean }): string;
}

/** A line that comes in pieces. A long one is cut, with a mark. */
export class LineBuffer {
  #text = "";
  #cut = 0;

  append(text: string): void {
    const room = MAX_LINE_LENGTH - this.#text.length;
    if (text.length > room) this.#cut += text.length - room;
    this.#text += text.slice(0, room);
  }

  /** Gives the line, and starts the next. */
  take(): string {
    const line = this.#cut > 0 ? `${this.#text}… [${this.#cut} more characters cut]` : this.#text;
    this.#text = "";
    this.#cut = 0;
    return line;
  }
}

/** Passes on each line that is not blank, without its line end, or each item of a JSON array. */
export class LineSplitter {
  readonly #emit: (line: string) => void;
  readonly #array = new ArrayReader();
  readonly #line = new LineBuffer();
  #decoder: Decoder | undefined;
  /** A first byte that came alone, which is too little to tell the encoding. */
  #firstByte: number | undefined;
  /** Until a chunk has an LF in it, every CR ends a line. */
  #hasLineFeeds = false;

  constructor(emit: (line: string) => void) {
    this.#emit = emit;
  }

  push(bytes: Uint8Array): void {
    if (!this.#decoder) {
      if (this.#firstByte !== undefined) bytes = Uint8Array.from([this.#firstByte, ...bytes]);
      this.#firstByte = bytes.length === 1 ? bytes[0] : undefined;
      if (bytes.length < 2) return;
      this.#decoder = isCri(bytes) ? new CriDecoder() : new TextDecoder(unicodeEncoding(bytes));
    }
    let text = this.#decoder.decode(bytes, { stream: true });
    this.#hasLineFeeds ||= text.includes("\n");
    if (!this.#hasLineFeeds) text = text.replaceAll("\r", "\n");
    this.#split(this.#array.push(text));
  }

  /** Passes on a last line that has no line end. More bytes may still follow. */
  end(): void {
    const first = this.#firstByte === undefined ? "" : String.fromCharCode(this.#firstByte);
    this.#firstByte = undefined;
    this.#split(this.#array.end() + first + (this.#decoder?.decode() ?? ""));
    const line = this.#line.take();
    // Old Windows tools end a file with Ctrl-Z.
    this.#pass(line.endsWith(CTRL_Z) ? line.slice(0, -1) : line);
  }

  #split(text: string): void {
    let start = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", start)) {
      this.#line.append(text.slice(start, end));
      this.#pass(this.#line.take());
      start = end + 1;
    }
    this.#line.append(text.slice(start));
  }

  #pass(line: string): void {
    // Files that were joined have a byte-order mark each, and one converted twice has two `\r`.
    if (line.startsWith(BYTE_ORDER_MARK)) line = line.slice(1);
    while (line.endsWith("\r")) line = line.slice(0, -1);
    for (const part of line.includes("\r") ? line.split(CR_BESIDE_JSON) : [line]) {
      if (/\S/.test(part)) this.#emit(part);
    }
  }
}
