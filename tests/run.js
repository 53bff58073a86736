// Runs the tests: node tests/run.js [--on=deno,bun,node,once] [--real-std] [part of a path ...]
//
// Every *.test.ts runs on Deno, Bun and Node, except those in tests/once/. They start the
// runtimes, browsers and peers that they need, so they run a single time, on Node.

import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { install, ROOT } from "../.tools/install.js";
import { compileForNode, sources, testEnvironment } from "./prepare.js";

const args = process.argv.slice(2);
const filters = args.filter((arg) => !arg.startsWith("--"));
const chosen = args.find((arg) => arg.startsWith("--on="))?.slice(5).split(",");

function run({ name, command, options, files, counts }, env) {
  const started = Date.now();
  const child = spawn(command, [...options, ...files], { cwd: ROOT, env, stdio: "pipe" });
  child.stdin.end();
  let output = "";
  child.stdout.on("data", (chunk) => output += chunk);
  child.stderr.on("data", (chunk) => output += chunk);
  child.on("error", (error) => output += error.message);
  return new Promise((resolve) =>
    child.on("close", (status) => {
      const [passed, failed, skipped] = counts
        .map((pattern) => Number([...output.matchAll(pattern)].at(-1)?.[1] ?? 0));
      // A runner that crashed or ran nothing has failed, whatever it counted.
      const broken = status !== 0 || passed + skipped === 0;
      const result = {
        passed,
        failed: broken ? Math.max(failed, 1) : failed,
        skipped,
      };
      const skips = output.split("\n").filter((line) => line.includes("skipped:")).join("\n");
      if (broken || skips) console.log(broken ? output : skips);
      const seconds = Math.round((Date.now() - started) / 1000);
      console.log(`${name} took ${seconds} s: ${JSON.stringify(result)}`);
      resolve(result);
    })
  );
}

install("tests");
mkdirSync(join(ROOT, "tests/.build"), { recursive: true });
const build = mkdtempSync(join(ROOT, "tests/.build/run-"));
process.on("exit", () => rmSync(build, { recursive: true, force: true }));

const env = testEnvironment(build);
const { TEST_DENO: deno, TEST_BUN: bun, TEST_NODE: node } = env;
if (node) await compileForNode(ROOT, build);

const all = sources(ROOT, "tests").filter((path) => path.endsWith(".test.ts"))
  .filter((path) => filters.length === 0 || filters.some((part) => path.includes(part)));
const once = all.filter((path) => path.startsWith("tests/once/"));
const shared = all.filter((path) => !once.includes(path));
const onNode = (name, paths) => ({
  name,
  command: node,
  options: ["--enable-source-maps", "--test", "--test-reporter=spec"],
  files: paths.map((path) => join(build, path.replace(/\.ts$/, ".js"))),
  counts: [/^ℹ pass (\d+)/gm, /^ℹ fail (\d+)/gm, /^ℹ skipped (\d+)/gm],
});
const bindings = args.includes("--real-std") ? [] : ["--import-map=tests/bindings/import_map.json"];
const suites = [onNode("once", once), {
  name: "deno",
  command: deno,
  options: ["test", "-A", "--no-check", ...bindings],
  files: shared,
  counts: [/\| (\d+) passed/g, /\| (\d+) failed/g, /\| (\d+) ignored/g],
}, {
  name: "bun",
  command: bun,
  options: ["test", "--timeout=120000"],
  files: shared.map((path) => `./${path}`),
  counts: [/^ *(\d+) pass$/gm, /^ *(\d+) fail$/gm, /^ *(\d+) skip$/gm],
}, onNode("node", shared)].filter(({ name, files, command }) => {
  if (!command) console.log(`${name} skipped: Node is not installed`);
  return command && files.length > 0 && (chosen?.includes(name) ?? true);
});

const results = await Promise.all(suites.map((suite) => run(suite, env)));
const total = (key) => results.reduce((sum, result) => sum + result[key], 0);
console.log(`${total("passed")} passed, ${total("failed")} failed, ${total("skipped")} skipped`);
process.exitCode = total("failed") > 0 || results.length === 0 ? 1 : 0;
