import { hostProcess, isBun, type Process } from "./host.ts";
import { isHotReloading } from "./reload.ts";
import { shareListener } from "./shared.ts";
import { realConsole } from "./stdio.ts";
import { after } from "./timers.ts";

type Kind = "error" | "rejection";

/** The handlers of one error get the same `told`, to note where they have sent it. */
type Handler = (error: unknown, kind: Kind, told: Set<unknown>) => void;

type Tell = (error: unknown, kind: Kind) => void;

interface Emitter extends Process {
  prependListener: Process["on"];
  listeners(event: string): { name: string }[];
}

/** The listener of a release that shares none. It too acts only when it is alone. */
const UNSHARED_LISTENER = "onBunRejection";

// Bun's rejections skip the monitor, and any listener counts as handling them. So this one steps
// aside and rejects again. It is first in line, where it still sees an app's `once` listener.
function listenForBunRejections(process: Emitter, tell: Tell): () => void {
  let cancel: (() => void) | undefined;

  function onRejection(reason: unknown): void {
    const handled = process.listeners("unhandledRejection")
      .some((listener) => listener !== onRejection && listener.name !== UNSHARED_LISTENER);
    if (handled) return;
    tell(reason, "rejection");
    // Bun would only print it. To step aside would be to miss the next one.
    if (isHotReloading()) return (realConsole.error ?? console.error).call(console, reason);
    stop();
    Promise.reject(reason);
    // The process may be set up to survive it.
    cancel = after(0, start, "weak");
  }

  function start(): void {
    process.prependListener("unhandledRejection", onRejection);
  }

  function stop(): void {
    cancel?.();
    process.off("unhandledRejection", onRejection);
  }

  start();
  return stop;
}

function listenToProcess(process: Emitter, tell: Tell): () => void {
  function onMonitor(error: unknown, origin: unknown): void {
    tell(error, origin === "unhandledRejection" ? "rejection" : "error");
  }
  process.on("uncaughtExceptionMonitor", onMonitor);
  const stopBun = isBun() ? listenForBunRejections(process, tell) : undefined;
  return (): void => {
    process.off("uncaughtExceptionMonitor", onMonitor);
    stopBun?.();
  };
}

function listenToEvents(tell: Tell): () => void {
  function onEvent(event: Event): void {
    const { error, message, reason } = event as Event & Record<string, unknown>;
    if (event.type === "error") tell(error ?? message, "error");
    else tell(reason, "rejection");
  }
  const types = ["error", "unhandledrejection"];
  for (const type of types) globalThis.addEventListener?.(type, onEvent);
  return (): void => {
    for (const type of types) globalThis.removeEventListener?.(type, onEvent);
  };
}

/**
 * Tells `handler`, which must not throw, of each uncaught error and unhandled rejection, and
 * changes nothing about what follows. Returns a function that removes it.
 */
export function onUncaught(handler: Handler): () => void {
  return shareListener("uncaught", handler, (handlers) => {
    function tell(error: unknown, kind: Kind): void {
      const told = new Set<unknown>();
      for (const each of [...handlers]) each(error, kind, told);
    }
    const process = hostProcess() as Emitter | undefined;
    return process ? listenToProcess(process, tell) : listenToEvents(tell);
  });
}
