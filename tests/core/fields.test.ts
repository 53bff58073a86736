import { assert, assertEquals, assertMatch } from "@std/assert";
import { collecting, test } from "../support/harness.ts";

test("a mixin's fields beat the scope's and lose to the call's, kept or written", () => {
  let calls = 0;
  const { log } = collecting({
    mixin: () => ({ b: "mixin", c: "mixin", n: calls++, token: "t" }),
  });
  const scope = log.scope({ a: "scope", b: "scope" });
  scope.debug("kept", { c: "call" });
  scope.info({ c: "call" }, "written");
  assertEquals(
    log.recent().map((record) => record.fields),
    [0, 1].map((n) => ({
      a: "scope",
      b: "mixin",
      c: "call",
      n,
      token: "[Redacted]",
    })),
  );
});

test("a mixin that fails or logs costs no record", () => {
  const mixins = [
    () => undefined,
    () => JSON.parse("{"),
    () => "text",
    () => Promise.reject(new Error("async")),
    () => void log.debug("from the mixin"),
  ];
  const { log, records, errors } = collecting({
    mixin: () => mixins.shift()(),
  });
  for (let i = 0; i < 5; i++) log.info("m", { i });
  assertEquals(
    records.map((record) => record.fields),
    [0, 1, 2, 3, 4].map((i) => ({ i })),
  );
  assertEquals(errors.length, 3);
  assertMatch(
    errors[1].message,
    /the mixin's result must be an object.*got "text"/,
  );
});

test("setFields, one key at a time, does work in proportion to the keys", () => {
  const work = (count) => {
    let looks = 0;
    // Every capture of a string tries the pattern, so this counts how often values are captured.
    const { exec } = RegExp.prototype;
    const { log, records } = collecting({ redact: { patterns: [/needle/] } });
    RegExp.prototype.exec = function (text) {
      if (this.source === "needle") looks++;
      return exec.call(this, text);
    };
    try {
      for (let i = 0; i < count; i++) log.setFields({ [`key${i}`]: "value" });
      log.info("m");
    } finally {
      RegExp.prototype.exec = exec;
    }
    assertEquals(Object.keys(records[0].fields).length, count);
    return looks;
  };
  const [few, many] = [work(90), work(900)];
  assert(few > 90 && many < 20 * few, `${few} for 90 keys and ${many} for 900`);
});

test("many changes to fields apply in order, removals too", () => {
  const { log, records } = collecting({
    fields: { a: 1, b: 1, pad: "x".repeat(500) },
  });
  const child = log.child({ c: 1, pad: "y".repeat(500) });
  for (
    const fields of [{ a: undefined }, { b: undefined }, { b: 2 }, {
      c: undefined,
    }, { d: 1 }]
  ) {
    child.setFields(fields);
  }
  child.setFields({ pad: undefined });
  child.info("m");
  assertEquals(records[0].fields, { b: 2, d: 1 });
});

test("default and root name the bare level in a spec", () => {
  for (const name of ["default", "ROOT", "*"]) {
    const { log } = collecting({ level: `${name}=warn,db=debug` });
    assertEquals([log.level, log.child("db").level], ["warn", "debug"]);
  }
});
