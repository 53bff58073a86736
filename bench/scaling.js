// Treering against itself: costs that must not grow with the ring or the number of scopes.

import { loadTreering } from "./treering.js";

async function logger(options, openScopes = 0) {
  const { createLogger } = await loadTreering();
  const log = createLogger({ level: "info", sinks: [() => {}], ...options });
  const open = Array.from({ length: openScopes }, (_, id) => log.scope({ id }));
  for (const scope of open) scope.debug("waiting");
  return { log, open };
}

async function keeping(options, openScopes) {
  const { log, open } = await logger(options, openScopes);
  const scope = log.scope({ id: -1 });
  return { open, call: (message, fields) => scope.debug(message, fields) };
}

/** Each call is a whole scope: `records` kept, then an error that replays them. */
async function replaying(records, openScopes) {
  const { log, open } = await logger({}, openScopes);
  return {
    open,
    call(message, fields) {
      const scope = log.scope();
      for (let i = 0; i < records; i++) scope.debug(message, fields);
      scope.error("failed");
      scope.end();
    },
  };
}

export const SCALING = {
  scale: {
    Treering: () => keeping({}),
    "ring of 5,000": () => keeping({ ring: { size: 5000, maxBytes: "10MB" } }),
    "10,000 scopes open": () => keeping({}, 10_000),
    // The same heap without the same scopes, to tell the logger's cost from the collector's.
    "10,000 open in another logger": async () => ({
      ballast: await logger({}, 10_000),
      ...await keeping({}),
    }),
  },
  replay: {
    Treering: () => replaying(10),
    "10,000 scopes open": () => replaying(10, 10_000),
    "100 records": () => replaying(100),
  },
};
