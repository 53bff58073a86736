import { warn } from "../runtime/stdio.ts";
import { escapeControls, messageOf } from "./text.ts";

const WINDOW_MS = 10_000;
const LINES_PER_WINDOW = 5;

/** The default `onError`: a line on stderr, five in ten seconds at most and none of them alike. */
export function stderrReporter(): (error: unknown) => void {
  const said = new Set<string>();
  let windowStart = 0;
  let suppressed = 0;
  return (error: unknown): void => {
    const now = Date.now();
    if (Math.abs(now - windowStart) >= WINDOW_MS) {
      windowStart = now;
      said.clear();
    }
    const text = escapeControls(messageOf(error).slice(0, 1000));
    if (said.has(text) || said.size >= LINES_PER_WINDOW) {
      suppressed++;
      return;
    }
    said.add(text);
    warn(`treering: ${text}${suppressed > 0 ? ` (${suppressed} earlier not shown)` : ""}`);
    suppressed = 0;
  };
}
