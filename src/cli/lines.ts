// Bytes to lines, in whichever encoding a shell or an editor saved them.

import { unicodeEncoding } from "../config/encodings.ts";

/** The most characters of one line. A record takes 256 KiB at most, unless its limit is raised. */
export const MAX_LINE_LENGTH = 1_048_576;

const BYTE_ORDER_MARK = "\ufeff";
const CTRL_Z = "\x1a";

/** Passes on each line that is not blank, without its line end. A long one is cut, with a mark. */
export class LineSplitter {
  readonly #emit: (line: string) => void;
  #decoder: TextDecoder | undefined;
  /** A first byte that came alone, which is too little to tell the encoding. */
  #firstByte: number | undefined;
  #partial = "";
  #cut = 0;

  constructor(emit: (line: string) => void) {
    this.#emit = emit;
  }

  push(bytes: Uint8Array): void {
    if (!this.#decoder) {
      if (this.#firstByte !== undefined) bytes = Uint8Array.from([this.#firstByte, ...bytes]);
      this.#firstByte = bytes.length === 1 ? bytes[0] : undefined;
      if (bytes.length < 2) return;
      this.#decoder = new TextDecoder(unicodeEncoding(bytes));
    }
    const text = this.#decoder.decode(bytes, { stream: true });
    let start = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", start)) {
      this.#append(text.slice(start, end));
      this.#endLine();
      start = end + 1;
    }
    this.#append(text.slice(start));
  }

  /** Passes on a last line that has no line end. More bytes may still follow. */
  end(): void {
    if (this.#firstByte !== undefined) this.#append(String.fromCharCode(this.#firstByte));
    this.#firstByte = undefined;
    this.#append(this.#decoder?.decode() ?? "");
    // Old Windows tools end a file with Ctrl-Z.
    if (this.#partial.endsWith(CTRL_Z)) this.#partial = this.#partial.slice(0, -1);
    this.#endLine();
  }

  #append(text: string): void {
    const room = MAX_LINE_LENGTH - this.#partial.length;
    if (text.length > room) this.#cut += text.length - room;
    this.#partial += text.slice(0, room);
  }

  #endLine(): void {
    let line = this.#partial;
    if (this.#cut > 0) line += `… [${this.#cut} more characters cut]`;
    this.#partial = "";
    this.#cut = 0;
    // Files that were joined have a byte-order mark each, and one converted twice has two `\r`.
    if (line.startsWith(BYTE_ORDER_MARK)) line = line.slice(1);
    while (line.endsWith("\r")) line = line.slice(0, -1);
    if (/\S/.test(line)) this.#emit(line);
  }
}
