// Engines let a short slice of a huge string keep all of it alive, and nothing tells a slice from
// any other string. So an entry that stays for more than a moment gets copies of its strings.

import { isBun } from "../runtime/host.ts";
import { copyText } from "../util/text.ts";
import type { Bound, Entry } from "./entry.ts";

/** V8 copies a slice of under 13 characters by itself, and JavaScriptCore one of under 3. */
const SHORTEST_SLICE: number = /* @__PURE__ */ isBun() ? 3 : 13;

/** Whether `value` is a string that may be a slice of another. */
export function maySlice(value: unknown): value is string {
  return typeof value === "string" && value.length >= SHORTEST_SLICE;
}

function copySlots(slots: unknown[]): void {
  for (let i = 0; i < slots.length; i++) {
    const slot = slots[i];
    if (maySlice(slot)) slots[i] = copyText(slot);
  }
}

export function copyBound(bound: Bound): void {
  if (!bound.copied) copySlots(bound.tape);
  bound.copied = true;
}

/** Makes `entry` hold no more memory than its own values need. What it shows stays the same. */
export function copyStrings(entry: Entry): void {
  if (entry.copied) return;
  entry.copied = true;
  copyBound(entry.bound);
  copyBound(entry.scoped);
  if (entry.snapshot) entry.snapshot.length = entry.snapshotLength;
  copySlots(entry.snapshot ?? entry.tape);
  entry.message = copyText(entry.message);
  entry.record = undefined;
}
