import { hostProcess, isDeno } from "./host.ts";

const hooks = new Set<() => void>();
let exiting = false;
let crashing = false;

/** True once the hooks have run: no later chance will come, so nothing may be buffered. */
export function isEnding(): boolean {
  return exiting || crashing;
}

function runHooks(): void {
  for (const hook of [...hooks]) hook();
}

function onExit(): void {
  exiting = true;
  runHooks();
}

function onCrash(): void {
  // The monitor also fires for an error that the app goes on to handle. On Deno it may do so by
  // an `error` event, which cannot be seen from here.
  crashing = !hostProcess()?.listenerCount("uncaughtException");
  queueMicrotask(() => crashing = false);
  runHooks();
}

// It takes all three: `Deno.exit()` fires only `unload`, and a Deno crash only the monitor.
function listen(method: "on" | "off"): void {
  const process = hostProcess();
  process?.[method]("exit", onExit);
  process?.[method]("uncaughtExceptionMonitor", onCrash);
  if (isDeno()) (method === "on" ? addEventListener : removeEventListener)("unload", onExit);
}

/**
 * Runs `hook`, which must be synchronous and not throw, whenever the process may be ending.
 * Returns a function that removes it.
 */
export function atExit(hook: () => void): () => void {
  // A listener that is added during the exit event is never called.
  exiting ||= !!hostProcess()?._exiting;
  if (hooks.size === 0) listen("on");
  hooks.add(hook);
  return (): void => {
    if (hooks.delete(hook) && hooks.size === 0) listen("off");
  };
}

/** Ends the process, or throws where there is none. */
export function exitProcess(code: number | undefined): never {
  const process = hostProcess();
  if (!process) throw new Error(`Cannot exit: no process`);
  return process.exit(code);
}
