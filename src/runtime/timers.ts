/**
 * Calls `fn` after `ms` and returns a function that cancels it. A `weak` timer keeps no process
 * alive. Workers forbid timers at module scope; there the call never comes.
 */
export function after(ms: number, fn: () => void, hold: "strong" | "weak"): () => void {
  if (ms === Infinity) return (): void => {};
  try {
    // A longer delay overflows and fires at once.
    const timer = setTimeout(fn, Math.min(ms, 2 ** 31 - 1));
    if (hold === "weak") (timer as unknown as { unref?(): void }).unref?.();
    return (): void => clearTimeout(timer);
  } catch {
    return (): void => {};
  }
}

/** Blocks the thread, for the few places that must wait without an event loop. */
export function sleepSync(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
