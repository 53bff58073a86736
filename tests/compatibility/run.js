// Runs the released commit's tests, examples and recipes on today's source, under Node:
// node tests/compatibility/run.js [part of a path ...]
//
// It fails if a test that exceptions.js lists passes or does not exist, or if any other fails.

import { spawnSync } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { install, ROOT } from "../../.tools/install.js";
import { compileForNode, sources, testEnvironment } from "../prepare.js";
import { MUST_FAIL, NOT_API } from "./exceptions.js";
import { extractReleased } from "./released.js";

const FILE_TIMEOUT = 600_000;

/** Lays out the release in `root`, with today's source in the place of its own. */
function layOut(root) {
  extractReleased(root);
  for (const path of ["mod.ts", "src"]) {
    rmSync(join(root, path), { recursive: true });
    cpSync(join(ROOT, path), join(root, path), { recursive: true });
  }
  symlinkSync(join(ROOT, "tests/node_modules"), join(root, "tests/node_modules"));
  // Internals are free to change. Without their imports, only the tests that use them fail.
  for (const path of sources(root, "tests")) {
    const text = readFileSync(join(root, path), "utf8");
    writeFileSync(join(root, path), text.replace(/^import .* from "[./]+src\/.*$/gm, ""));
  }
}

/** The `{ name, outcome, detail }` of each test in a file. */
function runFile(file, root, env) {
  const report = join(env.TEST_BUILD, "report.jsonl");
  rmSync(report, { force: true });
  const { status, signal, stderr } = spawnSync(env.TEST_NODE, [
    "--enable-source-maps",
    `--test-reporter=${join(ROOT, "tests/compatibility/reporter.js")}`,
    `--test-reporter-destination=${report}`,
    join(env.TEST_BUILD, file.replace(/\.ts$/, ".js")),
  ], { cwd: root, env, stdio: ["ignore", "ignore", "pipe"], timeout: FILE_TIMEOUT });
  const lines = existsSync(report) ? readFileSync(report, "utf8").split("\n").slice(0, -1) : [];
  const results = lines.map((line) => JSON.parse(line));
  const expectedStatus = results.some(({ outcome }) => outcome === "failed") ? 1 : 0;
  if (status !== expectedStatus || results.length === 0) {
    const detail = `It ended with ${signal ?? status} after ${results.length} tests.\n${stderr}`;
    results.push({ name: "the file as a whole", outcome: "failed", detail });
  }
  return results;
}

/** What is wrong with a file's results, given those of its tests that must fail. */
function problemsIn(results, listed) {
  const problems = [];
  for (const { name, outcome, detail } of results) {
    const isListed = Object.hasOwn(listed, name);
    if (outcome === "failed" && !isListed) {
      problems.push(`"${name}" fails:\n${detail}`);
    }
    if (outcome === "passed" && isListed) {
      problems.push(`"${name}" is listed, but passes`);
    }
  }
  const names = results.map(({ name }) => name.replace(/ \(skipped: .*\)$/, ""));
  for (const [name, reason] of Object.entries(listed)) {
    if (!names.includes(name)) {
      problems.push(`"${name}" is listed, but there is no such test`);
    }
    if (!reason) problems.push(`"${name}" is listed with no reason`);
  }
  return problems;
}

install("tests");
const root = realpathSync(mkdtempSync(join(tmpdir(), "treering-released-")));
process.on("exit", () => rmSync(root, { recursive: true, force: true }));
layOut(root);
// The released harness finds its root from a build that lies here.
const build = join(root, "tests/.build/run");
await compileForNode(root, build);
const env = testEnvironment(build);

const filters = process.argv.slice(2);
const released = sources(root, "tests").filter((path) => path.endsWith(".test.ts"));
// A listed file that does not exist is run too, so that it fails.
const files = [...new Set([...released, ...Object.keys(MUST_FAIL)])]
  .filter((path) => !Object.hasOwn(NOT_API, path))
  .filter((path) => filters.length === 0 || filters.some((part) => path.includes(part)));

const counts = { passed: 0, failed: 0, skipped: 0 };
let problemCount = 0;
for (const file of files) {
  const results = runFile(file, root, env);
  for (const { outcome } of results) counts[outcome]++;
  for (const problem of problemsIn(results, MUST_FAIL[file] ?? {})) {
    console.log(`${file}: ${problem}\n`);
    problemCount++;
  }
}
console.log(
  `Of the released tests ${counts.passed} pass, ${counts.failed} fail and ${counts.skipped} are ` +
    `skipped. Problems: ${problemCount}.`,
);
process.exitCode = problemCount > 0 || counts.passed === 0 ? 1 : 0;
