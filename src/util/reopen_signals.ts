import { usableSignals } from "../runtime/signals.ts";
import type { Check } from "./options.ts";

/** Checks a `reopenOn` option, and returns its signals. */
export function reopenSignals(
  reopenOn: string | readonly string[] | undefined,
  check: Check,
): string[] {
  const signals = [reopenOn ?? []].flat();
  const usable = signals.length > 0 ? usableSignals() : [];
  if (signals.length > 0 && usable.length === 0) {
    check.fail("reopenOn", "left out where there are no signals (call reopen instead)", signals[0]);
  }
  return signals.map((signal) => check.oneOf("reopenOn", signal, usable));
}
