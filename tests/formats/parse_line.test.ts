import { assertEquals } from "@std/assert";
import { jsonFormat } from "../../mod.ts";
import { parseRecord } from "../../src/formats/parse_line.ts";
import { sampleRecord, test } from "../support/harness.ts";

const { time } = sampleRecord();
const ISO = new Date(time).toISOString();

function read(object) {
  const record = parseRecord(JSON.stringify(object));
  return record && [record.time, record.level, record.message, record.fields];
}

test("other loggers' names for the time, level and message are read", () => {
  for (
    const line of [
      { timestamp: ISO, level: "warn", message: "slow" },
      { ts: time / 1000, level: "warn", msg: "slow" },
      { time: ISO, severity: "WARNING", message: "slow" },
      { "@timestamp": ISO, "log.level": "warn", message: "slow" },
    ]
  ) assertEquals(read({ ...line, id: 1 }), [time, "warn", "slow", { id: 1 }]);
  assertEquals(read({ time, severity: "EMERGENCY", msg: "down" }), [time, "fatal", "down", {}]);
});

test("a line of pino's with no msg is a record", () => {
  assertEquals(read({ level: 30, time, pid: 1 }), [time, "info", "", { pid: 1 }]);
});

test("of two names for one key the first counts, and the other stays a field", () => {
  const others = { timestamp: 1, severity: "error", message: "mine" };
  assertEquals(read({ time, level: "info", msg: "a", ...others }), [time, "info", "a", others]);
  assertEquals(read({ time: "3ms", ts: time, level: "info", message: { a: 1 } }), [
    time,
    "info",
    "",
    { "fields.time": "3ms", message: { a: 1 } },
  ]);
});

test("a line with no time or no level is no record, and a number is no severity", () => {
  assertEquals(read({ level: "info", message: "a" }), undefined);
  assertEquals(read({ timestamp: ISO, message: "a", status: "error" }), undefined);
  assertEquals(read({ timestamp: ISO, severity: 17, message: "a" }), undefined);
});

test("JSON with renamed keys keeps its mark of a replay and its fields", () => {
  const record = sampleRecord({ backtrace: true, fields: { requestId: "r1", seq: "mine" } });
  for (const keys of [{ msg: "message" }, { time: "timestamp", msg: "message" }, { time: "ts" }]) {
    assertEquals(JSON.parse(JSON.stringify(parseRecord(jsonFormat({ keys })(record)))), record);
  }
});
