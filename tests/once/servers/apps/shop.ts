// What every app of the contract suite does, whichever framework serves it. It logs only through
// a module-level child.

import { createLogger } from "../../../../mod.ts";

export const log = createLogger();
const db = log.child("db");

export const UNITS = 200;
export const fails = (n) => n % 40 === 7;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const encode = (text) => new TextEncoder().encode(text);
const state = { arrived: 0, pulledBytes: 0, released: [] };

// It polls, because on Workers one request must not resolve another's promise.
async function released(name) {
  while (!state.released.includes(name)) await pause(10);
}

/** One of `UNITS` units, none of which goes on before all have begun. */
export async function work(n) {
  db.debug(`${n}a`);
  state.arrived++;
  while (state.arrived % UNITS !== 0) await pause(50);
  db.debug(`${n}b`);
  await pause(n % 7);
  if (fails(n)) throw new Error(`broken ${n}`);
  return "done";
}

/** Small answers, by name. */
export const actions = {
  state: () => JSON.stringify(state),
  release: (name) => String(state.released.push(name)),
  async hang(name) {
    db.debug("waiting");
    log.info("hanging");
    await released(name);
    return "done";
  },
  late(name) {
    db.debug("early");
    released(name).then(() => db.error("too late"));
    return "done";
  },
};

const chunks = {
  async *whole(name) {
    yield encode("data: first\n\n");
    await released(name);
    db.debug("sent one");
    yield encode("data: last\n\n");
  },
  async *broken(name) {
    yield encode("data: first\n\n");
    await released(name);
    db.debug("sent one");
    throw new Error("upstream reset");
  },
  async *large() {
    while (state.pulledBytes < 2 ** 30) {
      state.pulledBytes += 65_536;
      yield new Uint8Array(65_536).fill(120);
      // Otherwise a server that ignored back-pressure would never answer another request.
      if (state.pulledBytes % 2 ** 20 === 0) await pause(0);
    }
  },
};

export const SSE = { "content-type": "text/event-stream" };

export function body(kind, name) {
  db.debug("opening");
  return chunks[kind](name);
}

export function webBody(kind, name) {
  const source = body(kind, name);
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await source.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => void log.info("source cancelled"),
  }, { highWaterMark: 0 });
}

/** The messages that are only kept, with their request's id. */
actions.kept = (id) =>
  JSON.stringify(
    log.recent().filter(({ fields }) => fields.requestId === id).map((
      { message },
    ) => message),
  );

export const LOOPBACK = { hostname: "127.0.0.1", port: 0 };

/** Serves a fetch handler on Deno or Bun, and gives its port. */
export function listen(fetch, more = {}) {
  const sorry = () => new Response("sorry", { status: 500 });
  if (globalThis.Deno) {
    return Deno.serve({ ...LOOPBACK, onListen() {}, onError: sorry }, fetch)
      .addr.port;
  }
  return Bun.serve({
    ...LOOPBACK,
    idleTimeout: 0,
    fetch,
    error: sorry,
    ...more,
  }).port;
}

export async function listenOnNode(server) {
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return server.address().port;
}
