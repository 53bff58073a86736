// Ctrl-C reaches every process of a pipeline at once. The writer may then log its shutdown, so the
// command reads on to the end of a pipe, and only a second Ctrl-C stops it.

import { onSignals } from "../runtime/signals.ts";
import { isTerminal, warn } from "../runtime/stdio.ts";
import { after } from "../runtime/timers.ts";

/** A launcher such as npx passes on the terminal's signal, which then comes twice within this time. */
const ECHO_MS = 200;
const NOTICE_AFTER_MS = 1000;

export class Interrupts {
  readonly #stop: () => void;
  #firstTime: number | undefined;
  #openPipes = 0;
  #unlisten: (() => void) | undefined;

  /** `stop` ends the process. */
  constructor(stop: () => void) {
    this.#stop = stop;
  }

  /** Whether Ctrl-C has been pressed, so that nothing but the open pipes should be read. */
  get isInterrupted(): boolean {
    return this.#firstTime !== undefined;
  }

  /** Runs `read`, which reads a pipe, through a first Ctrl-C. */
  async outlast(read: () => Promise<void>): Promise<void> {
    if (this.#openPipes++ === 0) this.#unlisten = onSignals(["SIGINT"], () => this.#interrupt());
    try {
      await read();
    } finally {
      // Reading a file never yields to the event loop, so a listener would not be called then.
      if (--this.#openPipes === 0 && !this.isInterrupted) this.#unlisten?.();
    }
  }

  #interrupt(): void {
    const isAttended = isTerminal(2);
    if (this.#firstTime !== undefined) {
      if (!isAttended || performance.now() - this.#firstTime > ECHO_MS) this.#stop();
      return;
    }
    this.#firstTime = performance.now();
    const notice = "Reading to the end of the input. Press Ctrl-C again to stop.";
    if (isAttended) after(NOTICE_AFTER_MS, () => warn(notice), "weak");
  }
}
