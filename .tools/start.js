// Runs the demo on Node, which before version 22 cannot read TypeScript.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { install, mustRun, ROOT } from "./install.js";

install(".tools");
const { build } = await import("esbuild");
const folder = mkdtempSync(join(tmpdir(), "treering-start-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

const outfile = join(folder, "demo.mjs");
await build({
  absWorkingDir: ROOT,
  entryPoints: ["examples/demo.ts"],
  alias: { "@treering/log": "./mod.ts" },
  outfile,
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20",
  sourcemap: "inline",
  sourceRoot: "",
});
mustRun(process.execPath, ["--enable-source-maps", outfile], { stdio: "inherit" });
