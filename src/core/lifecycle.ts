// Setting a tree up, changing its sinks, flushing it and shutting it down.

import { Check } from "../util/options.ts";
import { settledWithin } from "../util/promises.ts";
import type { FlushResult, Stats } from "./api.ts";
import type { Outlet } from "./outlet.ts";
import { release, releaseAtExit } from "./pipeline.ts";
import { type LoggerOptions, readSettings, type Settings } from "./settings.ts";
import type { Sink, SinkLike } from "./sink.ts";
import { Tree } from "./tree.ts";

export const FLUSH_TIMEOUT = 5000;

/** Makes a console sink. It is passed in, because the core imports no sink. */
export type ConsoleFactory = (options?: { to: "stderr"; backtrace: boolean }) => Sink;

function undelivered(outlets: readonly Outlet[]): FlushResult {
  return { undelivered: outlets.reduce((sum, outlet) => sum + outlet.undelivered(), 0) };
}

/** A tree from its set-up to its close. */
export class ManagedTree extends Tree {
  readonly #console: ConsoleFactory;
  /** The closing of sinks that `configure` replaced, which `flush` and `close` wait for too. */
  readonly #retiring = new Set<Promise<void>>();
  #closed: { outlets: readonly Outlet[]; done: Promise<FlushResult> } | undefined;

  constructor(options: LoggerOptions, console: ConsoleFactory) {
    const check = new Check("create the logger");
    super(readSettings(options, check));
    this.#console = console;
    this.#install(options, this.settings, check);
  }

  get closed(): boolean {
    return this.#closed !== undefined;
  }

  /** The user's sinks, also after `close` has put stderr in their place. */
  get sinks(): readonly Outlet[] {
    return this.#closed?.outlets ?? this.outlets;
  }

  /** Replaces every option, and closes the sinks that go. Bad options change nothing. */
  configure(options: LoggerOptions): void {
    const check = new Check("configure the logger");
    const before = this.outlets;
    this.#install(options, readSettings(options, check), check);
    this.#closed = undefined;
    for (const outlet of before.filter((each) => !this.outlets.includes(each))) {
      const closing = outlet.close(FLUSH_TIMEOUT).then(() => void this.#retiring.delete(closing));
      this.#retiring.add(closing);
    }
  }

  addSink(sink: SinkLike): void {
    if (this.#closed) throw new Error("Cannot add the sink: the logger is closed");
    const outlet = this.outletFor(sink, new Check("add the sink"));
    if (!this.outlets.includes(outlet)) this.setOutlets([...this.outlets, outlet]);
  }

  async removeSink(sink: SinkLike): Promise<FlushResult> {
    const leaving = this.outlets.filter((outlet) => outlet.given === sink);
    if (leaving.length > 0) release(this);
    this.setOutlets(this.outlets.filter((outlet) => outlet.given !== sink));
    await settledWithin(FLUSH_TIMEOUT, leaving.map((outlet) => outlet.flush(FLUSH_TIMEOUT)));
    return undelivered(leaving);
  }

  /** Does at once all of a flush that is synchronous, and returns the work that is left. */
  startFlush(timeout: number): unknown[] {
    release(this);
    return this.outlets.map((outlet) => outlet.flush(timeout));
  }

  async flush(timeout: number): Promise<FlushResult> {
    const { outlets } = this;
    const work = [...this.startFlush(timeout), ...this.#retiring, this.#closed?.done];
    await settledWithin(timeout, work);
    return undelivered(outlets);
  }

  close(timeout: number): Promise<FlushResult> {
    if (this.#closed) return this.#closed.done;
    release(this);
    this.unhook?.();
    this.unhook = undefined;
    for (const subscriber of this.subscribers) subscriber.end();
    const { outlets } = this;
    const stderr = this.#console({ to: "stderr", backtrace: false });
    this.setOutlets([this.outletFor(stderr, new Check("close the logger"))]);
    const closing = outlets.map((outlet) => outlet.close(timeout));
    const done = Promise.all([...closing, settledWithin(timeout, [...this.#retiring])])
      .then(() => undelivered(outlets));
    this.#closed = { outlets, done };
    return done;
  }

  stats(): Stats {
    const { logged, evicted } = this;
    return { logged, evicted, sinks: this.sinks.map((outlet) => outlet.stats()) };
  }

  #install(options: LoggerOptions, settings: Settings, check: Check): void {
    const sinks = check.list("sinks", options.sinks ?? [this.#console()], "a sink", Boolean);
    const outlets = [...new Set(sinks)].map((sink) => this.outletFor(sink, check));
    if (settings !== this.settings) release(this);
    this.setOutlets(outlets);
    this.resettle(settings);
    this.ambient.context = options.context;
    this.fields.clear();
    if (options.fields) this.fields.set(options.fields, settings.rules);
    if (settings.transforms.some((each) => each.flush)) releaseAtExit(this);
  }
}
