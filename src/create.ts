// The one file that joins the core to a sink: it supplies the default console.

import { consoleSink } from "./sinks/console.ts";
import type { Logger } from "./core/api.ts";
import { rootOf } from "./core/logger.ts";
import { configureTree, createTree } from "./core/lifecycle.ts";
import type { LoggerOptions } from "./core/settings.ts";
import type { Tree } from "./core/tree.ts";

/**
 * Makes the root of a new logger tree.
 *
 * ```ts
 * import { createLogger } from "@treering/log";
 *
 * const log = createLogger({ name: "shop" });
 * log.debug("cart loaded", { items: 3 }); // kept, not printed
 * log.error("charge failed"); // prints "cart loaded" as a backtrace, then the error
 * ```
 */
export function createLogger(options: LoggerOptions = {}): Logger {
  return rootOf(createTree(options, consoleSink));
}

let shared: { tree: Tree; root: Logger } | undefined;

function defaultTree(): { tree: Tree; root: Logger } {
  if (shared) return shared;
  const tree = createTree({ sinks: [consoleSink({ to: "stderr" })] }, consoleSink);
  return shared = { tree, root: rootOf(tree) };
}

/** The root of the default tree, or its child `name`. It writes to stderr until `configure`. */
export function getLogger(name?: string): Logger {
  const { root } = defaultTree();
  return name ? root.child(name) : root;
}

/**
 * Sets the default tree up, also for loggers obtained earlier, and returns its root. Every option
 * is replaced and the ring is kept. Sinks that are not listed again are flushed and closed.
 */
export function configure(options: LoggerOptions = {}): Logger {
  const { tree, root } = defaultTree();
  configureTree(tree, options);
  return root;
}
