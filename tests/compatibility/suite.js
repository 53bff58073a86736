// Runs a released commit's tests, examples and recipes on today's source, under Node.
//
// A test fails here if it fails twice, or if exceptions.js lists it and it passes or is missing.

import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { findNode, ROOT } from "../../.tools/install.js";
import { compileForNode, esbuild, sources } from "../runner/prepare.js";
import { resultOf, testsOnNode } from "../runner/runtimes.js";
import { EDITS, MUST_FAIL, NOT_API } from "./exceptions.js";
import { extractReleased, readCommit, RELEASES } from "./released.js";

/**
 * An import of internals, which are free to move and change. The recorder's are not matched: tests
 * use them to read and forge ring files, and get the release's own, as its users' files would.
 */
const INTERNALS = /^import \{([^}]*)\} from "[./]+src\/(?!recorder\/).*$/gm;

const mustFailIn = (commit) => MUST_FAIL[commit.slice(0, 7)] ?? {};

/** A line for each test file of `commit`, with the hash of its content and its path. */
function listTests(commit) {
  return String(readCommit(["ls-tree", "-r"], commit, ["tests"])).match(
    /^.*\.test\.ts$/gm,
  );
}

/** The test files of `commit`, less those that a later release has unchanged, and runs. */
export function releasedFiles(commit) {
  const later = RELEASES.slice(RELEASES.indexOf(commit) + 1).flatMap(listTests);
  const own = listTests(commit).filter((line) => !later.includes(line))
    .map((line) => line.split("\t")[1]);
  // A listed file that does not exist is run too, so that it fails.
  return [...new Set([...own, ...Object.keys(mustFailIn(commit))])]
    .filter((path) => !Object.hasOwn(NOT_API, path));
}

/** Links into `to` the packages of `from` that it lacks. */
function linkPackages(from, to) {
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from)) {
    if (name.startsWith("@") || name === ".bin") {
      linkPackages(join(from, name), join(to, name));
    } else if (!existsSync(join(to, name))) {
      symlinkSync(join(from, name), join(to, name));
    }
  }
}

/** Makes the edits, and takes out the imports of internals. Gives the names that each file lost. */
function editTests(root) {
  const removed = new Map();
  for (
    const path of sources(root, "tests").filter((path) => path.endsWith(".ts"))
  ) {
    const text = readFileSync(join(root, path), "utf8");
    removed.set(
      path,
      [...text.matchAll(INTERNALS)].flatMap(([, names]) => names.match(/\w+/g)),
    );
    const [from, to] = EDITS[path] ?? ["", ""];
    writeFileSync(
      join(root, path),
      text.replace(INTERNALS, "").replace(from, to),
    );
  }
  return removed;
}

/** Puts today's source in the place of the release's, and a bundle of it in Node's copy. */
async function swapSource(root, build) {
  for (const path of ["mod.ts", "cli.ts", "src"]) {
    rmSync(join(root, path), { recursive: true, force: true });
    cpSync(join(ROOT, path), join(root, path), { recursive: true });
  }
  const entryPoints = ["mod.ts", "cli.ts"];
  await esbuild({
    absWorkingDir: root,
    entryPoints,
    outdir: build,
    bundle: true,
  });
}

const skipped = (name, reason) => ({
  name: `${name} (skipped: ${reason})`,
  outcome: "skipped",
});

/** `tests` as they count here, given the names of the internals and the tests that must fail. */
function judge(tests, internals, listed) {
  const judged = tests.map((test) => {
    const { name, outcome, detail } = test;
    if (Object.hasOwn(listed, name) && outcome !== "skipped") {
      if (outcome === "failed") return skipped(name, "exceptions.js lists it");
      return {
        name,
        outcome: "failed",
        detail: "It is listed in exceptions.js, but passes.",
      };
    }
    const isInternal = internals.some((each) => detail?.includes(`${each} is not defined`));
    return isInternal ? skipped(name, "it uses internals") : test;
  });
  const names = tests.map(({ name }) => name.replace(/ \(skipped: .*\)$/, ""));
  for (const [name, reason] of Object.entries(listed)) {
    if (names.includes(name) && reason) continue;
    const detail = "It is listed in exceptions.js, but does not exist or has no reason.";
    judged.push({ name, outcome: "failed", detail });
  }
  return judged;
}

/** Lays out `commit` in a temporary folder, and gives the function that runs one of its files. */
export async function startReleased(commit) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "treering-released-")));
  process.on("exit", () => rmSync(root, { recursive: true, force: true }));
  extractReleased(root, [], commit);
  for (const folder of ["tests", "tests/once"]) {
    linkPackages(
      join(ROOT, folder, "node_modules"),
      join(root, "tests/node_modules"),
    );
  }
  const internals = editTests(root);
  // The released harness finds its root from a build that lies here.
  const build = join(root, "tests/.build/run");
  await compileForNode(root, build);
  await swapSource(root, build);

  const bin = (name) => join(ROOT, "tests/node_modules/.bin", name);
  const env = {
    TEST_BUILD: build,
    TEST_DENO: bin("deno"),
    TEST_BUN: bin("bun"),
    TEST_NODE: findNode(),
  };
  async function runOnce(file) {
    const tests = await testsOnNode(build, file, { cwd: root, env });
    return judge(
      tests,
      internals.get(file) ?? [],
      mustFailIn(commit)[file] ?? {},
    );
  }

  // Some released tests depend on the machine's speed, and a release cannot be corrected.
  return async (file) => {
    const first = await runOnce(file);
    const failed = first.filter(({ outcome }) => outcome === "failed").map((
      { name },
    ) => name);
    if (failed.length === 0) return resultOf(first);
    async function retry() {
      const result = resultOf(await runOnce(file));
      if (result.failed === 0) {
        result.notes.push(
          ...failed.map((name) => `${name} (passed only on a second try)`),
        );
      }
      return result;
    }
    return { retry };
  };
}
