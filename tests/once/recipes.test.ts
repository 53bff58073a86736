// `deno test --doc` runs each recipe as it stands. These take the branch that would end that run.

import { readFileSync, writeFileSync } from "node:fs";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { messages, parseLines, ROOT, test } from "../support/harness.ts";
import { BIN, run } from "../support/processes.ts";

function runRecipe(dir, title, { edit = (code) => code, env = {} }) {
  const page = readFileSync(join(ROOT, "docs/recipes.md"), "utf8");
  const path = join(dir, "recipe.ts");
  writeFileSync(path, edit(page.split(`## ${title}\n`)[1].split(/```(?:ts)?/)[1]));
  return run([BIN.deno, "run", "-A", "--config", join(ROOT, "deno.json"), path], { cwd: dir, env });
}

test("the log-and-exit recipe writes its record and exits with its code", async ({ dir }) => {
  const { code, stdout } = await runRecipe(dir, "Log and exit", { env: { SHOP_PORT: "http" } });
  assertEquals([code, messages(parseLines(stdout))], [2, ["SHOP_PORT must be a number"]]);
});

test("the recipe for unexpected errors fails on one", async ({ dir }) => {
  const edit = (code) => code.replace("log.warn(", "log.error(");
  const { code, stderr } = await runRecipe(dir, "Failing a test on an unexpected error", { edit });
  assertEquals(code, 1);
  assertStringIncludes(stderr, "unexpected error: slow");
});
