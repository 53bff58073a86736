interface Globals {
  Deno?: { unrefTimer(id: number): void };
}

/** Lets the process end while `timer` waits. Older versions of Deno give a number for a timer. */
function unref(timer: unknown): void {
  if (typeof timer === "number") (globalThis as Globals).Deno?.unrefTimer(timer);
  else (timer as { unref?(): void } | undefined)?.unref?.();
}

/**
 * Calls `fn` after `ms` and returns a function that cancels it. A `weak` timer keeps no process
 * alive. Workers forbid timers at module scope; there the call never comes.
 */
export function after(ms: number, fn: () => void, hold: "strong" | "weak"): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    // A longer delay overflows and fires at once.
    if (ms < Infinity) timer = setTimeout(fn, Math.min(ms, 2 ** 31 - 1));
    if (hold === "weak") unref(timer);
  } catch { /* a Worker at module scope */ }
  return (): void => {
    if (timer !== undefined) clearTimeout(timer);
  };
}

/** Blocks the thread, for the few places that must wait without an event loop. */
export function sleepSync(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
