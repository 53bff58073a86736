import process from "node:process";
import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import { consoleSink, fileSink } from "../../mod.ts";
import { destinationOf } from "../../src/sinks/destinations.ts";
import { test } from "../support/harness.ts";

test("a console sink's destination is where its fatal records go", () => {
  const sinks = [undefined, "stderr", "split", "console"].map((to) => consoleSink({ to }));
  assertEquals(sinks.map(destinationOf), ["stdout", "stderr", "stderr", "console"]);
});

test("a file sink's destination is its absolute path, also in a copy", ({ dir, defer }) => {
  const up = "../".repeat(process.cwd().split("/").length);
  const sink = fileSink(`${up}${dir}/app.log`);
  defer(sink.close);
  const path = join(dir, "app.log");
  assertEquals([sink, { ...sink, level: "warn" }].map(destinationOf), [path, path]);
  assertEquals([() => {}, { ...sink, write() {} }].map(destinationOf), [undefined, undefined]);
});
