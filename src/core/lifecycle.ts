// Setting a tree up, changing its sinks, flushing it and shutting it down.

import { Check } from "../util/options.ts";
import { isThenable, settledWithin } from "../util/promises.ts";
import type { FlushResult } from "./api.ts";
import { addFields, NO_FIELDS } from "./fields.ts";
import { newOutlet, type Outlet } from "./outlet.ts";
import { FLUSH_TIMEOUT, flushAtExit, release, startFlush } from "./pipeline.ts";
import { type LoggerOptions, readSettings } from "./settings.ts";
import type { SinkLike } from "./sink.ts";
import { type ConsoleFactory, newTree, type Tree } from "./tree.ts";

/** Throws, having changed nothing, if one of `sinks` is not a sink. */
function outletsFor(
  tree: Tree,
  sinks: readonly SinkLike[],
  check: Check,
): Outlet[] {
  return [...new Set(check.list("sinks", sinks, "a sink", Boolean))].map((
    sink,
  ) =>
    tree.outlets.find((outlet) => outlet.sink === sink) ??
      newOutlet(tree, sink, check)
  );
}

function setOutlets(tree: Tree, outlets: readonly Outlet[]): void {
  for (const outlet of outlets) {
    if (!tree.outlets.includes(outlet)) outlet.attach();
  }
  tree.outlets = outlets;
  tree.version++;
}

function install(
  tree: Tree,
  outlets: Outlet[],
  { fields, context }: LoggerOptions,
): void {
  const { rules, transforms } = tree.settings;
  setOutlets(tree, outlets);
  tree.storage = context ?? tree.storage;
  if (fields) addFields(tree.fields, fields, rules);
  if (transforms.some((each) => each.flush)) flushAtExit(tree);
}

export function createTree(
  options: LoggerOptions,
  console: ConsoleFactory,
): Tree {
  const check = new Check("create the logger");
  const tree = newTree(readSettings(options, check), console);
  install(tree, outletsFor(tree, options.sinks ?? [console()], check), options);
  return tree;
}

/** Replaces every option, and closes the sinks that go. Bad options change nothing. */
export function configureTree(tree: Tree, options: LoggerOptions): void {
  const check = new Check("configure the logger");
  const settings = readSettings(options, check);
  const outlets = outletsFor(tree, options.sinks ?? [tree.console()], check);
  const leaving = tree.outlets.filter((outlet) => !outlets.includes(outlet));
  release(tree);
  tree.settings = settings;
  tree.closed = undefined;
  tree.fields.own = NO_FIELDS;
  for (const ring of [tree.ring, tree.outside.ring]) {
    ring.maxLength = settings.ring.size;
    ring.maxBytes = settings.ring.maxBytes;
    for (const entry of ring.take()) ring.push(entry);
  }
  install(tree, outlets, options);
  shutDown(tree, leaving, FLUSH_TIMEOUT);
}

export function addSink(tree: Tree, sink: SinkLike): void {
  const check = new Check("add the sink");
  if (tree.closed) check.fail("the logger", "open", "closed");
  setOutlets(
    tree,
    outletsFor(tree, [
      ...tree.outlets.map((outlet) => outlet.sink),
      sink,
    ], check),
  );
}

async function undelivered(
  outlets: readonly Outlet[],
  timeout: number,
  work: unknown[],
): Promise<FlushResult> {
  await settledWithin(timeout, work);
  return {
    undelivered: outlets.reduce((sum, outlet) => sum + outlet.undelivered(), 0),
  };
}

export function removeSink(tree: Tree, sink: SinkLike): Promise<FlushResult> {
  const leaving = tree.outlets.filter((outlet) => outlet.sink === sink);
  release(tree);
  setOutlets(tree, tree.outlets.filter((outlet) => outlet.sink !== sink));
  return undelivered(
    leaving,
    FLUSH_TIMEOUT,
    leaving.map((outlet) => outlet.flush(FLUSH_TIMEOUT)),
  );
}

export function flushTree(tree: Tree, timeout: number): Promise<FlushResult> {
  return undelivered(tree.outlets, timeout, [
    ...startFlush(tree, timeout),
    tree.closing,
  ]);
}

/** Flushes and closes each of `outlets` by itself, so that one that hangs holds up no other. */
function shutDown(
  tree: Tree,
  outlets: readonly Outlet[],
  timeout: number,
): void {
  const end = Date.now() + timeout;
  const work = outlets.map(async (outlet) => {
    const flushed = outlet.flush(timeout);
    if (isThenable(flushed)) await settledWithin(timeout, [flushed]);
    const left = Math.max(0, end - Date.now());
    await settledWithin(left, [outlet.close(left)]);
  });
  tree.closing = settledWithin(Infinity, [
    ...work,
    settledWithin(timeout, [tree.closing]),
  ]);
}

export function closeTree(tree: Tree, timeout: number): Promise<FlushResult> {
  if (!tree.closed) {
    release(tree);
    tree.unhook?.();
    tree.unhook = undefined;
    for (const stream of tree.streams) stream.close();
    const { outlets } = tree;
    tree.outlets = [];
    addSink(tree, tree.console({ to: "stderr", backtrace: false }));
    shutDown(tree, tree.closed = outlets, timeout);
  }
  return undelivered(tree.closed, Infinity, [tree.closing]);
}
