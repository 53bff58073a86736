import { warn } from "../runtime/stdio.ts";
import { escapeControls, messageOf } from "./text.ts";

const WINDOW_MS = 10_000;
const LINES_PER_WINDOW = 5;

/** The default `onError`: a line on stderr, five in ten seconds at most and none twice in a row. */
export function stderrReporter(): (error: unknown) => void {
  let start = 0;
  let count = 0;
  let last = "";
  return (error: unknown): void => {
    const text = escapeControls(messageOf(error).slice(0, 1000));
    if (Date.now() - start > WINDOW_MS) {
      start = Date.now();
      count = 0;
    } else if (text === last) return;
    if (count++ < LINES_PER_WINDOW) warn(`treering: ${last = text}`);
  };
}
