// Builds dist/ for Node and for npm installs: the library and the command.

import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { install, ROOT } from "./install.js";

install(".tools");
const { build } = await import("esbuild");

rmSync(join(ROOT, "dist"), { recursive: true, force: true });
const options = {
  absWorkingDir: ROOT,
  outdir: "dist",
  bundle: true,
  format: "esm",
  target: "es2022",
  logLevel: "warning",
};
// The library stays whole. What is marked as pure is for a user's own bundler to leave out.
await build({ ...options, entryPoints: ["mod.ts"], treeShaking: false });
await build({ ...options, entryPoints: ["cli.ts"] });

// The package's entry is mod.js because, where that is missing, `bun build` takes the mod.ts beside
// it. Bun runs no build for a git install.
writeFileSync(join(ROOT, "mod.js"), 'export * from "./dist/mod.js";\n');
