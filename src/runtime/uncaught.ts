import { hostProcess, isBun, type Process } from "./host.ts";
import { after } from "./timers.ts";

type Handler = (error: unknown, kind: "error" | "rejection") => void;

interface Emitter extends Process {
  prependListener: Process["on"];
  listenerCount(event: string): number;
}

const handlers = new Set<Handler>();

function tell(error: unknown, kind: "error" | "rejection"): void {
  for (const handler of [...handlers]) handler(error, kind);
}

function onMonitor(error: unknown, origin: unknown): void {
  tell(error, origin === "unhandledRejection" ? "rejection" : "error");
}

// Bun's rejections skip the monitor, and any listener counts as handling them. So this one steps
// aside and rejects again. It is first in line, where it still sees an app's `once` listener.
function onBunRejection(reason: unknown): void {
  const process = hostProcess() as Emitter;
  if (process.listenerCount("unhandledRejection") > 1) return;
  tell(reason, "rejection");
  process.off("unhandledRejection", onBunRejection);
  Promise.reject(reason);
  // The process may be set up to survive it.
  after(0, () => listenOnBun(process), "weak");
}

function listenOnBun(process: Emitter): void {
  process.off("unhandledRejection", onBunRejection);
  if (handlers.size > 0) process.prependListener("unhandledRejection", onBunRejection);
}

function onEvent(event: Event): void {
  const { error, message, reason } = event as Event & Record<string, unknown>;
  if (event.type === "error") tell(error ?? message, "error");
  else tell(reason, "rejection");
}

function listen(method: "on" | "off"): void {
  const process = hostProcess() as Emitter | undefined;
  process?.[method]("uncaughtExceptionMonitor", onMonitor);
  if (process && isBun()) listenOnBun(process);
  if (process) return;
  for (const type of ["error", "unhandledrejection"]) {
    globalThis[method === "on" ? "addEventListener" : "removeEventListener"]?.(type, onEvent);
  }
}

/**
 * Tells `handler`, which must not throw, of each uncaught error and unhandled rejection, and
 * changes nothing about what follows. Returns a function that removes it.
 */
export function onUncaught(handler: Handler): () => void {
  if (handlers.add(handler).size === 1) listen("on");
  return (): void => {
    if (handlers.delete(handler) && handlers.size === 0) listen("off");
  };
}
