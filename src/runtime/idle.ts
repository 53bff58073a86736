import { hostProcess } from "./host.ts";
import { shareListener } from "./shared.ts";

type Hook = () => Promise<boolean>;

/** Rounds of work that may follow one another, with less than `GAP_MS` in between. */
const MAX_ROUNDS = 3;
const GAP_MS = 100;

let rounds = 0;
let endedAt = 0;

// Each round lets the app's weak timers and its own listeners make work for another, without end.
async function runHooks(hooks: ReadonlySet<Hook>): Promise<void> {
  if (performance.now() - endedAt >= GAP_MS) rounds = 0;
  if (rounds >= MAX_ROUNDS) return;
  // The app's listeners come first, also those that were added after this one.
  await undefined;
  const worked = await Promise.all([...hooks].map((hook) => hook()));
  rounds = worked.includes(true) ? rounds + 1 : 0;
  endedAt = performance.now();
}

/**
 * Runs `hook`, which must not reject, whenever the process has run out of work and is about to
 * end. Work that it starts puts the end off, a few times at most; it resolves to whether it had
 * any. Returns a function that removes it.
 */
export function whenIdle(hook: Hook): () => void {
  return shareListener("idle", hook, (hooks) => {
    const listener = (): Promise<void> => runHooks(hooks);
    hostProcess()?.on("beforeExit", listener);
    return (): void => void hostProcess()?.off("beforeExit", listener);
  });
}
