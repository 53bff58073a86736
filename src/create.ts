// The one file that joins the core to a sink: it supplies the default console.

import type { Logger } from "./core/api.ts";
import { ManagedTree } from "./core/lifecycle.ts";
import { TreeLogger } from "./core/logger.ts";
import type { LoggerOptions } from "./core/settings.ts";
import { consoleSink } from "./sinks/console.ts";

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
  return TreeLogger.root(new ManagedTree(options, consoleSink));
}

let shared: { tree: ManagedTree; root: Logger } | undefined;

function defaultTree(): { tree: ManagedTree; root: Logger } {
  if (shared) return shared;
  const tree = new ManagedTree({ sinks: [consoleSink({ to: "stderr" })] }, consoleSink);
  return shared = { tree, root: TreeLogger.root(tree) };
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
  tree.configure(options);
  return root;
}
