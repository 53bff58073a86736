import { hostname } from "node:os";
import process from "node:process";
import { assertEquals, assertThrows } from "@std/assert";
import { patternFormat } from "../../mod.ts";
import { sampleRecord, test } from "../support/harness.ts";

const line = (pattern, changes, options) => patternFormat(pattern, options)(sampleRecord(changes));

test("patternFormat lays a record out, with no space after empty fields", () => {
  const pattern = "{time} [{level}] {name}: {message} {fields}";
  const start = "2026-01-02T03:04:05.678Z [info] shop: hello";
  assertEquals(line(pattern), start);
  assertEquals(line(pattern, { fields: { a: { b: "c d" } } }), `${start} a.b="c d"`);
});

test("patternFormat has the date, sequence, process and source", () => {
  const source = { file: "/srv/app.ts", line: 9, function: "main" };
  const pattern = "{date} {seq} {pid} {hostname} {file} {file:base}:{line} {function}";
  assertEquals(
    line(pattern, { source }, { timeZone: "Pacific/Honolulu" }),
    `2026-01-01 7 ${process.pid} ${hostname()} /srv/app.ts app.ts:9 main`,
  );
  assertEquals(line("<{file}{line}{function}>"), "<>");
});

test("patternFormat picks single fields, and leaves them out of the rest", () => {
  const fields = { id: "a b", user: { id: 2 }, "x.y": null, n: 0 };
  assertEquals(
    line("{fields.id}|{fields.user.id}|{fields.x.y}|{fields.toString}|{fields}", { fields }),
    "a b|2|null||user.id=2 n=0",
  );
});

test("patternFormat changes case, pads, shortens and writes literal braces", () => {
  assertEquals(
    line("{{{level:upper:<6}}}{name:>6} {level:letter} {message:lower}", { message: "A\x1bB" }),
    "{INFO  }  shop I a\\u001bb",
  );
});

test("patternFormat colours only when colour is on, and pads outside the colour", () => {
  const pattern = "{level:color:<5}|{name:bold:cyan}";
  assertEquals(line(pattern, {}, { color: true }), "\x1b[32minfo\x1b[0m |\x1b[1;36mshop\x1b[0m");
  assertEquals(line(pattern, {}, { color: false }), "info |shop");
});

test("patternFormat takes a pattern per level", () => {
  const options = { byLevel: { error: "!! {message}" } };
  const lines = ["warn", "error", "fatal"].map((level) => line("{message}", { level }, options));
  assertEquals(lines, ["hello", "!! hello", "hello"]);
});

test("patternFormat always marks a replayed line, and never a live one", () => {
  assertEquals(line("{message}", { backtrace: true }), "↳ hello");
  assertEquals(line("{level} {backtrace:<1} {message}", { backtrace: true }), "info ↳ hello");
  assertEquals(line("{level} {backtrace:<1} {message}"), "info   hello");
  assertEquals(line("{backtrace}", { backtrace: true }, { byLevel: { info: "{seq}" } }), "↳ 7");
  assertEquals(line("{message}", { message: "↳ hello" }), "\\u21b3 hello");
});

test("patternFormat does not read a value as a pattern", () => {
  assertEquals(line("{message}", { message: "{name} $& %s " }), "{name} $& %s ");
});

test("patternFormat fails at set-up on what it does not know", () => {
  assertThrows(() => patternFormat("{mesage}"), TypeError, 'fields.<key>, got "mesage"');
  assertThrows(() => patternFormat("{constructor}"), TypeError, "a placeholder must be");
  assertThrows(() => patternFormat("{level:uper}"), TypeError, "a modifier must be one of upper");
  assertThrows(() => patternFormat("{level"), TypeError, "braces paired or doubled");
  assertThrows(() => patternFormat(), TypeError, "pattern must be text");
  assertThrows(() => patternFormat("{seq}", { byLevel: { error: "{x}" } }), TypeError, '"x"');
  assertThrows(() => patternFormat("{seq}", { byLevel: { eror: "{seq}" } }), TypeError, '"eror"');
});
