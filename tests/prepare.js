// What a run of tests needs beforehand: their list, a copy that Node can read, and an environment.

import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import process from "node:process";
import { findNode, ROOT } from "../.tools/install.js";

/** The TypeScript files in `folder`, as paths from `root`. */
export function sources(root, folder) {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((item) => {
    if (item.name === "node_modules" || item.name.startsWith(".")) return [];
    const path = `${folder}/${item.name}`;
    return item.isDirectory() ? sources(root, path) : path.endsWith(".ts") ? [path] : [];
  });
}

/** Node 20 cannot read TypeScript, so it gets a compiled copy of the tree at `root`. */
export async function compileForNode(root, into) {
  // By path, because Deno does not see a package that was installed after it started.
  const { transform } = createRequire(import.meta.url)("./node_modules/esbuild/lib/main.js");
  const entries = ["mod.ts", "cli.ts"].filter((path) => existsSync(join(root, path)));
  await Promise.all(
    [...entries, ...sources(root, "src"), ...sources(root, "tests")].map(async (path) => {
      const { code } = await transform(readFileSync(join(root, path), "utf8"), {
        loader: "ts",
        target: "node20",
        sourcefile: join(root, path),
        sourcemap: "inline",
      });
      const target = join(into, path.replace(/\.ts$/, ".js"));
      mkdirSync(dirname(target), { recursive: true });
      writeFileSync(target, code.replace(/((?:from |import ?\(?)"\.[^"]*)\.ts"/g, '$1.js"'));
    }),
  );
}

/** The environment that tests expect. `build` is the folder that Node's copy is in. */
export function testEnvironment(build) {
  const bin = (name) => join(ROOT, "tests/node_modules/.bin", name);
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
    TEST_NODE: findNode() ?? "",
  };
  for (const name of Object.keys(env)) {
    if (/^(LOG_|OTEL_|FORCE_COLOR|DENO_DEPLOY)/.test(name)) delete env[name];
  }
  return env;
}
