// Runs the tests: node tests/run.js [--on=deno,bun,node,once] [--real-std] [part of a path ...]
//
// Every *.test.ts runs on Deno, Bun and Node, except those in tests/once/. They start the
// runtimes, browsers and peers that they need, so they run a single time, on Node.

import { spawn } from "node:child_process";
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import process from "node:process";
import { findNode, install, ROOT } from "../.tools/install.js";

const args = process.argv.slice(2);
const filters = args.filter((arg) => !arg.startsWith("--"));
const chosen = args.find((arg) => arg.startsWith("--on="))?.slice(5).split(",");

function sources(folder) {
  return readdirSync(join(ROOT, folder), { withFileTypes: true }).flatMap(
    (item) => {
      if (item.name === "node_modules" || item.name.startsWith(".")) return [];
      const path = `${folder}/${item.name}`;
      return item.isDirectory() ? sources(path) : path.endsWith(".ts") ? [path] : [];
    },
  );
}

/** Node 20 cannot read TypeScript, so it gets a compiled copy of the tree. */
async function compileForNode(into) {
  // By path, because Deno does not see a package that was installed after it started.
  const { transform } = createRequire(import.meta.url)(
    "./node_modules/esbuild/lib/main.js",
  );
  await Promise.all(
    ["mod.ts", ...sources("src"), ...sources("tests")].map(async (path) => {
      const { code } = await transform(readFileSync(join(ROOT, path), "utf8"), {
        loader: "ts",
        target: "node20",
        sourcefile: join(ROOT, path),
        sourcemap: "inline",
      });
      const target = join(into, path.replace(/\.ts$/, ".js"));
      mkdirSync(dirname(target), { recursive: true });
      const linked = code.replace(
        /((?:from |import ?\(?)"\.[^"]*)\.ts"/g,
        '$1.js"',
      );
      writeFileSync(target, linked);
    }),
  );
}

function run({ name, command, options, files, counts }, env) {
  const started = Date.now();
  const child = spawn(command, [...options, ...files], {
    cwd: ROOT,
    env,
    stdio: "pipe",
  });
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

const bin = (name) => join(ROOT, "tests/node_modules/.bin", name);
const node = findNode();
if (node) await compileForNode(build);
// Through a link, because Deno grants every permission to a child started by Deno's own path.
const deno = globalThis.Deno ? join(build, "deno") : bin("deno");
if (globalThis.Deno) symlinkSync(process.execPath, deno);
const env = {
  ...process.env,
  NO_COLOR: "1",
  DENO_NO_UPDATE_CHECK: "1",
  TEST_BUILD: build,
  TEST_DENO: deno,
  TEST_BUN: bin("bun"),
  TEST_NODE: node ?? "",
};
for (const name of Object.keys(env)) {
  if (/^(LOG_|OTEL_|FORCE_COLOR)/.test(name)) delete env[name];
}

const all = sources("tests").filter((path) => path.endsWith(".test.ts"))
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
  command: bin("bun"),
  options: ["test", "--timeout=120000"],
  files: shared.map((path) => `./${path}`),
  counts: [/^ *(\d+) pass$/gm, /^ *(\d+) fail$/gm, /^ *(\d+) skip$/gm],
}, onNode("node", shared)].filter(({ name, files, command }) => {
  if (!command) console.log(`${name} skipped: Node is not installed`);
  return command && files.length > 0 && (chosen?.includes(name) ?? true);
});

const results = await Promise.all(suites.map((suite) => run(suite, env)));
const total = (key) => results.reduce((sum, result) => sum + result[key], 0);
console.log(
  `${total("passed")} passed, ${total("failed")} failed, ${total("skipped")} skipped`,
);
process.exitCode = total("failed") > 0 || results.length === 0 ? 1 : 0;
