import { builtin, hostProcess, isDeno } from "./host.ts";

interface Shared {
  readonly handlers: Set<() => void>;
  readonly listener: () => void;
}

const bySignal = new Map<string, Shared>();

/** The signals that suit a request to reopen and that this thread can receive. */
export function usableSignals(): string[] {
  const process = hostProcess();
  if (!process || process.platform === "win32") return [];
  // Only Deno delivers signals to a worker thread.
  if (!isDeno() && !builtin<{ isMainThread: boolean }>("worker_threads")?.isMainThread) return [];
  return ["SIGHUP", "SIGUSR1", "SIGUSR2", "SIGWINCH", "SIGALRM", "SIGINT", "SIGQUIT", "SIGTERM"];
}

/**
 * Calls `handler`, which must not throw, on each of `signals` until the returned function is
 * called. All handlers of a signal share one listener, which goes with the last of them.
 */
export function onSignals(signals: readonly string[], handler: () => void): () => void {
  for (const signal of signals) {
    if (!bySignal.has(signal)) {
      const handlers = new Set<() => void>();
      const listener = (): void => [...handlers].forEach((each) => each());
      hostProcess()?.on(signal, listener);
      bySignal.set(signal, { handlers, listener });
    }
    bySignal.get(signal)?.handlers.add(handler);
  }
  return (): void => {
    for (const signal of signals) {
      const shared = bySignal.get(signal);
      if (!shared?.handlers.delete(handler) || shared.handlers.size > 0) continue;
      hostProcess()?.off(signal, shared.listener);
      bySignal.delete(signal);
    }
  };
}
