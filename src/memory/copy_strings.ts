// Engines let a short slice of a huge string keep all of it alive, and nothing tells a slice from
// any other string. So an entry that stays for more than a moment gets copies of its strings.

import { isBun } from "../runtime/host.ts";
import { copyText } from "../util/text.ts";
import type { Bound, Entry } from "./entry.ts";

/**
 * V8 copies a slice of fewer than 13 characters by itself, and JavaScriptCore one of fewer than 3.
 */
export function shortestSlice(): number {
  return isBun() ? 3 : 13;
}

function copySlots(slots: unknown[]): void {
  const shortest = shortestSlice();
  for (let i = 0; i < slots.length; i++) {
    const slot = slots[i];
    if (typeof slot === "string" && slot.length >= shortest) slots[i] = copyText(slot);
  }
}

/** As `copyStrings`, for the fields of a logger or a scope. Returns `bound`. */
export function copyBound(bound: Bound): Bound {
  if (!bound.copied) copySlots(bound.tape);
  bound.copied = true;
  return bound;
}

/** Makes `entry` hold no more memory than its own values need. What it shows stays the same. */
export function copyStrings(entry: Entry): void {
  if (entry.copied) return;
  entry.copied = true;
  if (entry.snapshot) entry.snapshot.length = entry.snapshotLength;
  copySlots(entry.snapshot ?? entry.tape);
  if (entry.message.length >= shortestSlice()) entry.message = copyText(entry.message);
  copyBound(entry.bound);
  copyBound(entry.scoped);
  entry.record = undefined;
}
