// What a record shows in place of a value that it does not hold.

import { messageOf } from "../util/text.ts";

export const REDACTED = "[Redacted]";
export const CIRCULAR = "[Circular]";
export const TRUNCATED = "[Truncated]";

/** The key under which a cut object says so. */
export const CUT_KEY = "…";

/** Stands for the last `count` entries of a collection. */
export function more(count: number): string {
  return `[Truncated: ${count} more]`;
}

/** Whether `value` marks an earlier cut, which capturing again must keep as it is. */
export function isMore(value: unknown): value is string {
  return typeof value === "string" && /^\[Truncated: \d{1,16} more\]$/.test(value);
}

export function thrown(error: unknown): string {
  return `[Thrown: ${messageOf(error)}]`;
}

/** The result of `read`, or a placeholder if it throws. */
export function attempt(read: () => unknown): unknown {
  try {
    return read();
  } catch (error) {
    return thrown(error);
  }
}
