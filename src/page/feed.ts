// One subscriber of a live tail: records to the body of a response.

import type { LogRecord } from "../core/record.ts";
import { jsonLine } from "../formats/json_line.ts";
import { after } from "../runtime/timers.ts";
import { utf8 } from "../util/text.ts";

/** How records are laid out in a response. */
export interface Framing {
  readonly type: string;
  /** Sent first, because servers hold the headers back until there is some body. */
  readonly opening: string;
  readonly heartbeat: string;
  frame(record: LogRecord): string;
}

/** Its filler is a space, which leaves every line valid JSON, as an empty line would not. */
export const NDJSON: Framing = {
  type: "application/x-ndjson",
  opening: " ",
  heartbeat: " ",
  frame: (record) => `${jsonLine(record)}\n`,
};

/** Server-sent events, each with `idPrefix` and the record's `seq` as its id. */
export function serverSentEvents(idPrefix: string): Framing {
  return {
    type: "text/event-stream",
    opening: "retry: 1000\n\n",
    heartbeat: ": heartbeat\n\n",
    frame: (record) => `id: ${idPrefix}${record.seq}\ndata: ${jsonLine(record)}\n\n`,
  };
}

/** A reader that lets this many heartbeats pass untaken may have to give up its place. */
const MISSED_HEARTBEATS = 3;

/** Sends `records`, and is a member of `feeds` until either side ends. */
export class Feed {
  readonly body: ReadableStream<Uint8Array>;
  readonly #reader: ReadableStreamDefaultReader<LogRecord>;
  readonly #feeds: Set<Feed>;
  readonly #heartbeat: number;
  #lastTaken = Date.now();
  #cancelTimer: (() => void) | undefined;
  #cancelled = false;

  constructor(
    records: ReadableStream<LogRecord>,
    framing: Framing,
    heartbeat: number,
    feeds: Set<Feed>,
  ) {
    this.#reader = records.getReader();
    this.#feeds = feeds.add(this);
    this.#heartbeat = heartbeat;
    // A stalled reader is dropped by the stream, at a time when nothing is pulling.
    this.#reader.closed.catch(() => this.#leave());
    this.body = new ReadableStream({
      start: (controller): void => {
        controller.enqueue(utf8(framing.opening));
        this.#beat(controller, framing.heartbeat);
      },
      pull: async (controller): Promise<void> => {
        this.#lastTaken = Date.now();
        // That drop is already reported, and servers print or crash on a body that errors.
        const next = await this.#reader.read().catch(() => undefined);
        if (this.#cancelled) return;
        if (next?.value) return controller.enqueue(utf8(framing.frame(next.value)));
        this.#leave();
        controller.close();
      },
      cancel: (): void => {
        this.#cancelled = true;
        this.end();
      },
    });
  }

  /** On Workers this is the only sign of a disconnect: the request's timers just stop. */
  get stale(): boolean {
    return Date.now() - this.#lastTaken > MISSED_HEARTBEATS * this.#heartbeat;
  }

  end(): void {
    this.#leave();
    this.#reader.cancel().catch(() => {});
  }

  #leave(): void {
    this.#feeds.delete(this);
    this.#cancelTimer?.();
  }

  #beat(controller: ReadableStreamDefaultController<Uint8Array>, text: string): void {
    this.#cancelTimer = after(this.#heartbeat, () => {
      // Workers cannot cancel a timer from another request.
      if (!this.#feeds.has(this)) return;
      if (controller.desiredSize === 1) {
        this.#lastTaken = Date.now();
        controller.enqueue(utf8(text));
      }
      this.#beat(controller, text);
    }, "weak");
  }
}
