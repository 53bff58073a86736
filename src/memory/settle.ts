// Engines let a short slice of a huge string keep all of it alive, and nothing tells a slice from
// any other string. So an entry that stays for more than a moment gets copies of its strings.

import { isBun } from "../runtime/host.ts";
import type { Bound, Entry } from "./entry.ts";

function copyOf(text: string): string {
  // Joining builds a new string from the characters, where `+` would only point to both parts.
  return [text.slice(0, 1), text.slice(1)].join("");
}

function copyStrings(slots: unknown[], shortest: number): void {
  for (let i = 0; i < slots.length; i++) {
    const slot = slots[i];
    if (typeof slot === "string" && slot.length >= shortest) slots[i] = copyOf(slot);
  }
}

function settleBound(bound: Bound, shortest: number): void {
  if (bound.settled) return;
  bound.settled = true;
  copyStrings(bound.tape, shortest);
}

/** Makes `entry` hold no more memory than its own values need. What it shows stays the same. */
export function settle(entry: Entry): void {
  if (entry.settled) return;
  entry.settled = true;
  // V8 copies a slice of fewer than 13 characters by itself, and JavaScriptCore one of fewer than 3.
  const shortest = isBun() ? 3 : 13;
  if (entry.snapshot) entry.snapshot.length = entry.snapshotLength;
  copyStrings(entry.snapshot ?? entry.tape, shortest);
  if (entry.message.length >= shortest) entry.message = copyOf(entry.message);
  settleBound(entry.bound, shortest);
  settleBound(entry.scoped, shortest);
  entry.record = undefined;
}
