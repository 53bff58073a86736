import { assertEquals, assertMatch } from "@std/assert";
import { join } from "@std/path";
import { jsonFormat } from "../../../mod.ts";
import { collecting, ROOT, test } from "../../support/harness.ts";
import { BIN, run } from "../../support/processes.ts";

function output(options) {
  const { log, records } = collecting({ name: "shop", clock: () => Date.UTC(2026, 0, 2, 3, 4, 5) });
  log.debug("cart loaded", { items: 3 });
  log.error('charge "failed"\n', new RangeError("declined"));
  return records.map(jsonFormat(options)).join("\n") + "\n";
}

test("pino-pretty reads the time, level, message and error of jsonFormat", async () => {
  const command = [
    BIN.node,
    join(ROOT, "tests/once/node_modules/pino-pretty/bin.js"),
    "--no-colorize",
  ];
  for (const options of [{}, { levels: "number", time: "milliseconds" }]) {
    const { stdout } = await run(command, { input: output(options), env: { TZ: "UTC" } });
    assertMatch(stdout, /^\[03:04:05\.000\] DEBUG: cart loaded\n.*backtrace: true\n +items: 3\n/s);
    assertMatch(stdout, /^\[03:04:05\.000\] ERROR: charge "failed"/m);
    assertMatch(stdout, /"stack":\n +RangeError: declined\n +at /);
  }
});

test("jq reads jsonFormat", async () => {
  const filter = "[.level, .msg, .backtrace, .items, .err.message]";
  const { stdout } = await run(["jq", "-c", filter], { input: output() });
  assertEquals(stdout.split("\n"), [
    '["debug","cart loaded",true,3,null]',
    '["error","charge \\"failed\\"\\n",null,null,"declined"]',
    "",
  ]);
}, { needs: ["jq"] });
