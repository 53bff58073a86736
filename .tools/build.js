// Builds dist/ for Node and for npm installs: the library, its types, and the command.

import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { install, mustRun, ROOT } from "./install.js";

install(".tools");
const { build } = await import("esbuild");
const types = join(ROOT, "dist", "types");

rmSync(join(ROOT, "dist"), { recursive: true, force: true });
await build({
  absWorkingDir: ROOT,
  entryPoints: ["mod.ts", "cli.ts"],
  outdir: "dist",
  bundle: true,
  format: "esm",
  target: "es2022",
  logLevel: "warning",
});
mustRun("node", ["node_modules/typescript/bin/tsc"], { cwd: join(ROOT, ".tools") });

for (const name of readdirSync(types, { recursive: true })) {
  if (!name.endsWith(".d.ts")) continue;
  const text = readFileSync(join(types, name), "utf8").replace(/("\.[^"]*)\.ts"/g, '$1.js"');
  const lib = name === "mod.d.ts" ? '/// <reference lib="esnext.disposable" />\n' : "";
  writeFileSync(join(types, name), lib + text);
}
