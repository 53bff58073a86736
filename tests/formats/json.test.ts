import { hostname } from "node:os";
import process from "node:process";
import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { jsonFormat } from "../../mod.ts";
import { sampleRecord, test } from "../support/harness.ts";

const TIME = '"2026-01-02T03:04:05.678Z"';

test("jsonFormat writes the standard keys, then the fields", () => {
  const source = { file: "a.ts", line: 3 };
  const record = sampleRecord({ fields: { 1: "x" }, backtrace: true, evicted: 2, source });
  const line = `{"time":${TIME},"level":"info","logger":"shop","msg":"hello","seq":7,` +
    `"backtrace":true,"evicted":2,"source":{"file":"a.ts","line":3},"1":"x"}`;
  assertEquals([jsonFormat()(record), jsonFormat({ time: "iso" })(record)], [line, line]);
  assertStrictEquals(jsonFormat({}), jsonFormat());
});

test("jsonFormat renames and omits keys, and the reserved names follow", () => {
  const keys = { time: "@timestamp", msg: "message", seq: false, logger: false };
  assertEquals(
    jsonFormat({ keys })(sampleRecord({ fields: { msg: 1, seq: 2, message: 3 } })),
    `{"@timestamp":${TIME},"level":"info","message":"hello","msg":1,"seq":2,"fields.message":3}`,
  );
});

test("jsonFormat with every key omitted writes the fields alone", () => {
  const keys = { time: false, level: false, logger: false, msg: false, seq: false };
  const format = jsonFormat({ keys });
  assertEquals([{}, { a: 1 }].map((fields) => format(sampleRecord({ fields }))), ["{}", '{"a":1}']);
});

test("jsonFormat nests the fields, under their own names", () => {
  const read = (fields) => JSON.parse(jsonFormat({ nest: "data" })(sampleRecord({ fields })));
  assertEquals([read({ level: 1 }).data, read({ level: 1 }).level], [{ level: 1 }, "info"]);
  assertEquals(read({}).data, undefined);
});

test("jsonFormat writes levels in capitals or as pino's numbers", () => {
  const read = (levels) => (level) =>
    JSON.parse(jsonFormat({ levels })(sampleRecord({ level }))).level;
  assertEquals(["trace", "info", "fatal"].map(read("number")), [10, 30, 60]);
  assertEquals(read("upper")("warn"), "WARN");
});

test("jsonFormat adds the pid and host name on request, or when they are renamed", () => {
  const read = (options) => JSON.parse(jsonFormat(options)(sampleRecord({ fields: { pid: "x" } })));
  const line = read({ pid: true, keys: { hostname: "host" } });
  assertEquals([line.pid, line.host, line["fields.pid"]], [process.pid, hostname(), "x"]);
  assertEquals(read({ levels: "name" }).pid, "x");
});

test("jsonFormat refuses keys that are unknown, empty or used twice", () => {
  assertThrows(() => jsonFormat({ keys: { message: "m" } }), TypeError, '"message"');
  assertThrows(() => jsonFormat({ keys: { msg: "" } }), TypeError, "keys.msg must be a name");
  assertThrows(() => jsonFormat({ keys: { msg: "level" } }), TypeError, "no other key has");
  assertThrows(() => jsonFormat({ nest: "msg" }), TypeError, "nest must be a name that no other");
});
