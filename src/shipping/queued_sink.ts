// A sink on top of the delivery loop, from its first record to the end of the process.

import type { LogRecord } from "../core/record.ts";
import type { Deadline, Sink, SinkHost } from "../core/sink.ts";
import { atExit, isEnding } from "../runtime/exit.ts";
import { whenIdle } from "../runtime/idle.ts";
import { Courier } from "./courier.ts";
import { Outbox } from "./outbox.ts";
import type { Settings, Transport } from "./transport.ts";

const DEFAULT_TIMEOUT = 5000;
/** A script that has ended waits this long for each batch, and through this many failures. */
const PATIENCE = 5000;
const LAST_ATTEMPTS = 4;
/** `close` gives up this much early, so that the records are back before its caller stops waiting. */
const MARGIN = 20;

/** A sink that delivers through `transport`. It starts nothing until it is attached or used. */
export function queuedSink(
  transport: Transport,
  settings: Settings,
): Sink & Required<Pick<Sink, "attach" | "flush" | "close" | "status">> {
  const outbox = new Outbox(transport, settings);
  const courier = new Courier(outbox, transport, settings);
  let unhooks: (() => void)[] | undefined;

  const hook = (): void => void (unhooks ??= [atExit(onExit), whenIdle(onIdle)]);

  function onExit(): void {
    if (isEnding()) courier.abandon("the process is ending");
  }

  // The loop's timers are weak, so a script that simply ends gets here with records queued.
  async function onIdle(): Promise<boolean> {
    const id = outbox.newest;
    const worked = outbox.holds();
    courier.restartBackoff();
    while (outbox.holds(id)) {
      const { finished } = outbox;
      const moved = (): boolean => outbox.finished !== finished || !outbox.holds(id);
      await courier.rush(id, PATIENCE, () => moved() || courier.failures >= LAST_ATTEMPTS);
      if (!moved()) courier.abandon("the process is ending");
    }
    await transport.rest?.();
    return worked;
  }

  async function flush({ timeout }: Deadline = { timeout: DEFAULT_TIMEOUT }): Promise<void> {
    const id = outbox.newest;
    if (!outbox.holds(id) || isEnding()) return;
    await courier.rush(id, timeout, () => !outbox.holds(id));
  }

  return {
    ...settings.selection,
    attach(host: SinkHost): void {
      outbox.host = host;
      hook();
    },
    write(record: LogRecord): void {
      outbox.add(record);
      if (isEnding()) return onExit();
      // Another logger may share the sink, and outlive the one that closed it.
      hook();
      courier.schedule();
    },
    flush,
    async close({ timeout }: Deadline = { timeout: DEFAULT_TIMEOUT }): Promise<void> {
      const end = performance.now() + timeout;
      if (timeout > MARGIN && outbox.holds()) await flush({ timeout: timeout - MARGIN });
      for (const unhook of unhooks ?? []) unhook();
      unhooks = undefined;
      courier.abandon("the sink is closed");
      await transport.close?.(Math.max(0, end - performance.now()));
    },
    status: () => outbox.status(),
  };
}
