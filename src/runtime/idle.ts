import { hostProcess } from "./host.ts";

const hooks = new Set<() => void>();

function runHooks(): void {
  for (const hook of [...hooks]) hook();
}

/**
 * Runs `hook`, which must not throw, whenever the process has run out of work and is about to
 * end. Work that it starts puts the end off. Returns a function that removes it.
 */
export function whenIdle(hook: () => void): () => void {
  if (hooks.size === 0) hostProcess()?.on("beforeExit", runHooks);
  hooks.add(hook);
  return (): void => {
    if (hooks.delete(hook) && hooks.size === 0) hostProcess()?.off("beforeExit", runHooks);
  };
}
