// Where each built-in sink writes. Several logger trees, or several copies of this module, may
// each have a sink of their own on one destination, which is to get a crash only once.

import type { SinkLike } from "../contracts/sink.ts";

const destinations = /* @__PURE__ */ new WeakMap<object, string>();

/** Keyed by `write`, so that a copy such as `{ ...sink, level }` has the same destination. */
function keyOf(sink: SinkLike): object {
  return typeof sink === "function" ? sink : sink.write;
}

/** Notes that `sink` writes to `name`: `"stdout"`, `"stderr"`, `"console"` or an absolute path. */
export function setDestination(sink: SinkLike, name: string): void {
  destinations.set(keyOf(sink), name);
}

/** Where `sink` writes a fatal record, or `undefined` if that is not known. */
export function destinationOf(sink: SinkLike): string | undefined {
  return destinations.get(keyOf(sink));
}
