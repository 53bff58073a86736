// Figures as Markdown.

const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

/** A summary, as its median and quartiles. */
export function spread({ median, low, high }, unit = "") {
  return `${number(median)}${unit} (${number(low)}–${number(high)})`;
}

export const figure = (value, unit = "") => number(value) + unit;

export const titled = (runtime) => runtime[0].toUpperCase() + runtime.slice(1);

/** Aligned as `deno fmt` would have it, so that it can go into the docs as it is. */
export function markdown(rows) {
  const widths = rows[0].map((_, index) => Math.max(3, ...rows.map((row) => row[index].length)));
  const line = (cells) =>
    `| ${cells.map((cell, index) => cell.padEnd(widths[index])).join(" | ")} |`;
  const [head, ...body] = rows;
  return [head, widths.map((width) => "-".repeat(width)), ...body].map(line).join("\n");
}

/** What one part has found so far. A row that fails is noted, and the others still count. */
export class Report {
  #rows = [];
  #notes = [];
  failed = false;

  columns(...names) {
    this.#rows = [names];
  }

  /** Adds a row for each list of cells that `measure` gives, all starting with `labels`. */
  async rows(labels, measure) {
    try {
      for (const cells of await measure()) this.#rows.push([...labels, ...cells]);
    } catch (error) {
      this.fail(labels.join(", "), error);
    }
  }

  row(labels, measure) {
    return this.rows(labels, async () => [await measure()]);
  }

  note(text) {
    this.#notes.push(text);
  }

  fail(what, error) {
    this.failed = true;
    console.error(error);
    this.note(`**Failed** (${what}): ${String(error.message).split("\n")[0]}`);
  }

  toString() {
    return [...this.#rows.length > 1 ? [markdown(this.#rows)] : [], ...this.#notes].join("\n\n");
  }
}
