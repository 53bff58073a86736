// What a run of tests needs beforehand: their list, and a copy that Node can read.

import { existsSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { ROOT } from "../../.tools/install.js";

/** The TypeScript and JavaScript files in `folder`, as paths from `root`. */
export function sources(root, folder) {
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap(
    (item) => {
      if (item.name === "node_modules" || item.name.startsWith(".")) return [];
      const path = `${folder}/${item.name}`;
      return item.isDirectory() ? sources(root, path) : /\.[jt]s$/.test(path) ? [path] : [];
    },
  );
}

/** esbuild's `build`. By path, because Deno does not see a package installed after it started. */
export function esbuild(options) {
  const path = join(ROOT, "tests/node_modules/esbuild/lib/main.js");
  return createRequire(import.meta.url)(path).build({ format: "esm", ...options });
}

/** Leaves each import an import, of the compiled file. Text that only looks like one stays. */
const KEEP_IMPORTS = {
  name: "keep imports",
  setup(build) {
    build.onResolve({ filter: /./ }, ({ kind, path }) => {
      if (kind === "entry-point") return undefined;
      return { path: path.replace(/^(\..*)\.ts$/, "$1.js"), external: true };
    });
  },
};

/** Node 20 cannot read TypeScript, so it gets a compiled copy of the tree at `root`. */
export async function compileForNode(root, into) {
  const entries = ["mod.ts", "cli.ts"].filter((path) => existsSync(join(root, path)));
  await esbuild({
    absWorkingDir: root,
    entryPoints: [...entries, ...sources(root, "src"), ...sources(root, "tests")],
    outbase: root,
    outdir: into,
    bundle: true,
    plugins: [KEEP_IMPORTS],
    treeShaking: false,
    platform: "node",
    target: "node20",
    sourcemap: "inline",
    logLevel: "error",
  });
}
