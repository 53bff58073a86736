// A JSON array of records, as a store's console exports one. It may be one line of any length, or
// many lines to a record, so it is turned into a line for each item as it streams by.

/** The start of an array of objects, and what may yet turn out to be one. */
const START = /^\s*\[\s*\{\s*"/;
const MAYBE_START = /^\s*(\[\s*(\{\s*)?)?$/;
const MAX_START_LENGTH = 4096;

const IN_STRING = /["\\\n]/g;
/** A record that starts a line, white space, or a character that is no colon, number or literal. */
const OUTSIDE_STRING = /\n\{(?=")|[ \t\r]+|[^:\d.+\-Eaeflnrstu]/g;

/** Rewrites text that starts as an array of objects. Other text passes unchanged. */
export class ArrayReader {
  #state: "start" | "array" | "string" | "escape" | "text" = "start";
  /** The text so far, while it is too short to tell. */
  #start = "";
  /** How many brackets and braces are open, the array's own included. */
  #depth = 0;

  push(text: string): string {
    let lines = "";
    while (text) {
      if (this.#state === "text") return lines + text;
      if (this.#state === "start") text = this.#begin(text);
      else {
        const [items, rest] = this.#scan(text);
        lines += items;
        text = rest;
      }
    }
    return lines;
  }

  /** Gives the text that was held back as the possible start of an array. */
  end(): string {
    const start = this.#start;
    this.#start = "";
    return start;
  }

  /** Decides what the text is, if it can, and gives what is then left to read. */
  #begin(more: string): string {
    const text = this.end() + more;
    if (START.test(text)) {
      this.#state = "array";
      this.#depth = 1;
      return text.slice(text.indexOf("{"));
    }
    if (text.length <= MAX_START_LENGTH && MAYBE_START.test(text)) {
      this.#start = text;
      return "";
    }
    this.#state = "text";
    return text;
  }

  /** Reads to the end of `text` or of the array. */
  #scan(text: string): [lines: string, rest: string] {
    let lines = "";
    let at = 0;
    while (at < text.length && this.#state !== "start" && this.#state !== "text") {
      if (this.#state === "escape") {
        lines += text[at++];
        this.#state = "string";
        continue;
      }
      const pattern = this.#state === "string" ? IN_STRING : OUTSIDE_STRING;
      pattern.lastIndex = at;
      const found = pattern.exec(text);
      if (!found) return [lines + text.slice(at), ""];
      lines += text.slice(at, found.index) + this.#follow(found[0]);
      at = pattern.lastIndex;
    }
    return [lines, text.slice(at)];
  }

  /**
   * Takes note of a mark or of white space, and gives what stands for it in the lines. After a mark
   * that shows the array to be cut short, such as a line end in a string, the rest is read as text.
   */
  #follow(mark: string): string {
    if (this.#state === "string") {
      this.#state = mark === "\n" ? "text" : mark === "\\" ? "escape" : "array";
      return mark;
    }
    if (mark === "\n{" && this.#depth === 1) return this.#follow("{");
    if (mark === '"') this.#state = "string";
    else if (mark === "{" || mark === "[") this.#depth++;
    else if (mark === "}" || mark === "]") return this.#close(mark);
    else if (mark === ",") return this.#depth === 1 ? "\n" : mark;
    else if (mark.trim() === "") return "";
    else this.#state = "text";
    return mark;
  }

  #close(mark: string): string {
    this.#depth--;
    if (this.#depth > 0) return this.#depth === 1 ? `${mark}\n` : mark;
    this.#state = "start";
    return "\n";
  }
}
