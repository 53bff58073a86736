import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { pinoAdapter } from "../../mod.ts";
import { collecting, messages, test } from "../support/harness.ts";

function adapted(options, adapterOptions) {
  const made = collecting(options);
  return { ...made, pino: pinoAdapter(made.log, adapterOptions) };
}

test("pinoAdapter follows pino's argument order and placeholders", () => {
  const { pino, records } = adapted();
  pino.info({ a: 1 }, "%s has %d, %i and %j: 5%%", "cart", "2.5", 2.5, {
    token: "t",
  });
  pino.info("%s and %s", "one");
  pino.info({ msg: "from a field", a: 1 });
  pino.info(null, "no fields");
  pino.info(42);
  pino.info("spare", { a: 1 });
  pino.info({ a: 1 }, "spare", 2);
  assertEquals(records.map(({ message, fields }) => [message, fields]), [
    [`cart has 2.5, 2 and {"token":"[Redacted]"}: 5%`, { a: 1 }],
    ["one and %s", {}],
    ["from a field", { a: 1 }],
    ["no fields", {}],
    ["42", {}],
    ["spare", { a: 1 }],
    ["spare", { a: 1, args: [2] }],
  ]);
});

test("pinoAdapter takes an error first, or its message from the err field", () => {
  const { pino, records } = adapted({ source: true });
  const err = new Error("broken");
  pino.error(err);
  pino.error(err, "while %s", "saving");
  pino.warn({ err });
  assertEquals(messages(records), ["broken", "while saving", "broken"]);
  assertEquals(records.map(({ fields }) => fields.err.message), [
    "broken",
    "broken",
    "broken",
  ]);
  assertMatch(records[0].source.file, /pino\.test/);
});

test("pinoAdapter applies own and inherited serializers, to bindings too", () => {
  const { pino, records } = adapted();
  const parent = pino.child({}, {
    serializers: { user: (u) => u.id, cart: () => "old" },
  });
  const serializers = {
    cart: (cart) => cart.length,
    bad: (value) => value.no.such,
  };
  const child = parent.child({ user: { id: 7 } }, {
    serializers,
    msgPrefix: "[a] ",
  });
  child.child({ more: true }).info(
    Object.freeze({ cart: [1, 2], bad: {} }),
    "m",
  );
  const { bad, ...fields } = records[0].fields;
  assertEquals([records[0].message, fields], ["[a] m", {
    user: 7,
    more: true,
    cart: 2,
  }]);
  assertMatch(bad, /^\[Thrown: /);
});

test("pinoAdapter honours a child's level both ways, and keeps what is below it", () => {
  const { log, pino, records } = adapted();
  const [loud, quiet] = [
    pino.child({}, { level: "debug" }),
    pino.child({}, { level: "warn" }),
  ];
  const heir = quiet.child({}, { level: "" });
  assertEquals([pino.level, loud.level, heir.level], ["info", "debug", "warn"]);
  loud.debug("loud");
  heir.info("quiet");
  pino.child({}, { level: "silent" }).fatal("silent");
  pino.silent("silent");
  pino.debug("kept");
  quiet.error("failed");
  quiet.level = "trace";
  heir.trace("follows");
  assertEquals(messages(records), [
    "loud",
    "*quiet",
    "*kept",
    "failed",
    "follows",
  ]);
  log.setLevel("error");
  assertEquals([pino.level, loud.level], ["error", "debug"]);
});

test("pinoAdapter gives each request's child a scope", () => {
  const { pino, records } = adapted({}, { requestIdLogLabel: "rid" });
  const [a, b] = [pino.child({ rid: "a" }), pino.child({ rid: "b" })];
  pino.debug("outside");
  a.child({ part: "db" }).debug("of a");
  b.debug("of b");
  a.setBindings({ user: "ada" });
  a.error("failed");
  assertEquals(messages(records), ["*of a", "failed"]);
  assertEquals(records[1].fields, { rid: "a", user: "ada" });
});

test("pinoAdapter says which levels are taken, and flushes", async () => {
  let flushes = 0;
  const { pino } = adapted({
    ring: false,
    sinks: [{ write() {}, flush: () => void flushes++ }],
  });
  assertEquals(["debug", "info", "loud"].map((l) => pino.isLevelEnabled(l)), [
    false,
    true,
    false,
  ]);
  await new Promise((resolve) => pino.flush(resolve));
  assertEquals(flushes, 1);
});

test("pinoAdapter refuses what it cannot honour", () => {
  const { pino } = adapted();
  assertThrows(() => pino.level = "loud", TypeError, "level must be one of");
  assertThrows(
    () => pino.child({}, { redact: ["a"] }),
    TypeError,
    "given to createLogger",
  );
  assertThrows(() => pinoAdapter(console), TypeError, "a Treering logger");
});

test("pinoAdapter keeps requests apart when it is given a scope", () => {
  const { log, records } = collecting();
  const pino = pinoAdapter(log.scope({ app: "shop" }));
  const [a, b] = [pino.child({ reqId: "a" }), pino.child({ reqId: "b" })];
  a.debug("of a");
  b.child({ reqId: "b" }).debug("of b");
  b.error("failed");
  assertEquals(messages(records), ["*of b", "failed"]);
  assertEquals(records[1].fields, { app: "shop", reqId: "b" });
});

test("pinoAdapter applies redact.paths to the values that no placeholder uses", () => {
  const { pino, records } = adapted({ redact: { paths: ["user.pin"] } });
  pino.info({ a: 1 }, "spare", { user: { pin: 1 } });
  assertEquals(records[0].fields.args, [{ user: { pin: "[Redacted]" } }]);
});

test("pinoAdapter's level methods work detached", async () => {
  const { pino, records } = adapted();
  await Promise.reject(new Error("connection reset")).catch(pino.error);
  const { info } = pino.child({ part: "db" });
  info("connected");
  assertEquals(messages(records), ["connection reset", "connected"]);
  assertEquals(records[1].fields, { part: "db" });
});

test("pinoAdapter takes pino's numbers for levels", () => {
  const { pino, records } = adapted({ level: "error" });
  pino.level = 30;
  pino.info("shown");
  assertEquals([pino.level, pino.levelVal, messages(records)], ["info", 30, ["shown"]]);
  assertEquals([20, Infinity].map((level) => pino.child({}, { level }).level), ["debug", "silent"]);
  assertEquals([pino.levels.labels[50], pino.levels.values.fatal], ["error", 60]);
  assertThrows(() => pino.level = 35, TypeError, "got 35");
});
