// What a record shows in place of a value that it does not hold.

import { messageOf } from "../util/text.ts";

export const REDACTED = "[Redacted]";
export const TRUNCATED = "[Truncated]";

/** Stands for the last `count` entries of a collection. */
export function more(count: number): string {
  return `[Truncated: ${count} more]`;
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
