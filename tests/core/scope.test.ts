import { AsyncLocalStorage } from "node:async_hooks";
import { assert, assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { collecting, messages, sleep, test } from "../support/harness.ts";

test("a scope's error replays all of its records and none of another's", async () => {
  const { log, records } = collecting();
  const db = log.child("db");
  const job = (id) =>
    log.scope({ id }).run(async () => {
      log.debug(`${id}1`);
      await sleep(1);
      db.debug(`${id}2`);
      await sleep(1);
      if (id === "A") db.fatal("A failed");
    });
  log.debug("outside");
  await Promise.all([job("A"), job("B")]);
  log.error("outside failed");
  assertEquals(messages(records), [
    "*A1",
    "*A2",
    "A failed",
    "*outside",
    "outside failed",
  ]);
  assertEquals(records.map((record) => record.fields.id), [
    "A",
    "A",
    "A",
    undefined,
    undefined,
  ]);
});

test("busy scopes do not push out the records of another, or of code outside", () => {
  const { log, records } = collecting({ ring: { size: 5 } });
  const [quiet, busy] = [log.scope(), log.scope()];
  log.debug("outside");
  quiet.debug("quiet");
  for (let i = 0; i < 50; i++) busy.debug("busy");
  assertEquals(messages(quiet.recent()), ["quiet"]);
  quiet.error("E1");
  log.error("E2");
  assertEquals(messages(records), ["*quiet", "E1", "*outside", "E2"]);
});

test("a handle beats the ambient scope, and trees do not see each other's", () => {
  const { log, records } = collecting();
  const other = collecting();
  const handle = log.scope({ id: "handle" });
  log.scope({ id: "ambient" }).run((scope) => {
    assertStrictEquals(log.child("x").currentScope, scope);
    assertEquals(other.log.currentScope, undefined);
    handle.child("x").info("a");
    other.log.scope({ id: "other" }).run(() => {
      log.info("b");
      other.log.info("c");
    });
  });
  assertEquals(log.currentScope, undefined);
  assertEquals([...records, ...other.records].map((r) => r.fields.id), [
    "handle",
    "ambient",
    "other",
  ]);
});

test("the storage given as context carries the scope", async () => {
  const context = new AsyncLocalStorage();
  const { log, records } = collecting({ context });
  await log.scope({ id: 1 }).run(async () => {
    await sleep(0);
    assert(context.getStore());
    log.info("a");
  });
  assertEquals(records[0].fields, { id: 1 });
});

test("run returns the result, and logs a throw once before rethrowing it", async () => {
  const { log, records } = collecting();
  const fail = (error) => () => {
    log.debug("context");
    throw error;
  };
  assertEquals([
    log.scope().run(() => 1),
    await log.scope().run(() => Promise.resolve(2)),
  ], [1, 2]);
  assertThrows(() => log.scope().run(fail(new Error("sync"))), Error, "sync");
  const nested = (error) => log.scope().run(async () => await log.scope().run(fail(error)));
  await assertRejects(() => nested(new Error("nested")), Error, "nested");
  assertEquals(await nested("text").catch((thrown) => thrown), "text");
  const error = new Error("by hand");
  const logsIt = () => {
    log.error("seen", { error });
    throw error;
  };
  assertThrows(() => log.scope().run(logsIt));
  assertThrows(() => log.scope({}, { expected: (each) => each === error }).run(fail(error)));
  assertEquals(
    messages(records).join(" "),
    "*context sync *context nested *context text seen",
  );
  assertEquals(records[1].fields.err.message, "sync");
});

test("an error that was logged below the error level is still logged when it is thrown", () => {
  const { log, records } = collecting();
  assertThrows(() =>
    log.scope().run(() => {
      const error = new Error("thrown");
      log.debug("kept", error);
      log.warn("retrying", error);
      throw error;
    })
  );
  assertEquals(messages(records), ["retrying", "*kept", "thrown"]);
});

test("abandoned groups do not pile up, and lose nothing", async () => {
  const { log, records } = collecting();
  for (let i = 0; i < 10_500; i++) log.scope({}, { group: true }).info("held");
  assertEquals(records.length, 10_000);
  await log.close();
  assertEquals(records.length, 10_500);
});

test("a close from onError writes what groups are holding", () => {
  const { log, records } = collecting({ onError: () => void log.close() });
  log.scope({}, { group: true }).info("held");
  log.flush({ timeout: "a bad one, which is reported" });
  assertEquals(messages(records), ["held"]);
});

test("a nested scope replays those around it, never an open sibling", () => {
  const { log, records } = collecting();
  const outer = log.scope({ a: 1 });
  const [done, open, failing] = [
    outer.scope(),
    outer.scope(),
    outer.scope({ b: 2 }),
  ];
  failing.debug("1");
  done.debug("2");
  outer.debug("3");
  open.debug("open");
  done.end();
  failing.error("E");
  assertEquals(messages(records), ["*1", "*2", "*3", "E"]);
  assertEquals(records[3].fields, { a: 1, b: 2 });
});

test("work that outlives its scope keeps its fields and stays apart", async () => {
  const { log, records } = collecting();
  let late;
  log.debug("outside");
  log.scope({ id: 1 }).run(() => {
    log.debug("freed");
    late = sleep(1).then(() => {
      log.debug("late");
      log.error("E");
    });
  });
  await late;
  assertEquals(messages(records), ["*late", "E"]);
  assertEquals(records[1].fields, { id: 1 });
});

test("close and both dispose symbols end a scope, and leave the tree open", async () => {
  const { log, records } = collecting();
  for (const method of ["end", "close", Symbol.dispose, Symbol.asyncDispose]) {
    const scope = log.scope();
    scope.debug("a");
    await scope[method]();
    assertEquals(scope.recent(), []);
  }
  await log.child("a").close();
  log.info("open");
  assertEquals(messages(records), ["open"]);
});

test("a group's lines come together: at commit, an error, the end, a full ring or a flush", async () => {
  const { log, records } = collecting({ ring: { size: 3 } });
  const [a, b] = [
    log.scope({}, { group: true }),
    log.scope({}, { group: true }),
  ];
  const written = () => messages(records.splice(0)).join(" ");
  a.info("a1");
  b.info("b1");
  a.scope().info("a2");
  assertEquals(written(), "");
  a.commit();
  b.debug("b2");
  b.error("b3");
  assertEquals(written(), "a1 a2 b1 *b2 b3");
  for (const message of ["a3", "a4", "a5", "a6"]) a.info(message);
  assertEquals(written(), "a3 a4 a5");
  a.end();
  a.info("late");
  b.info("b4");
  assertEquals(written(), "a6 late");
  await log.flush();
  assertEquals(written(), "b4");
});
