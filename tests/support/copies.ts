// Several copies of the module in one process: installed side by side, or reloaded by `bun --hot`.

import fs from "node:fs";
import { join, toFileUrl } from "@std/path";
import { bundled } from "./build.ts";
import { ROOT, until } from "./harness.ts";
import { BIN, start } from "./processes.ts";

/** Installs another copy of the module under `dir`, and returns the URL to import it by. */
export function installCopy(dir) {
  const path = join(dir, ".copy.mjs");
  fs.copyFileSync(bundled("mod.ts"), path);
  return toFileUrl(path).href;
}

/**
 * Runs `main(treering, round, argument)` under `bun --hot` in `dir`, as `program` would. The result
 * is that of `start`, with `reload()`, which edits the script and waits for the next round.
 */
export async function startHot({ dir, defer }, main, argument = undefined) {
  const script = join(dir, ".app.mjs");
  let round = 1;
  function edit() {
    const source = `import * as treering from "${join(ROOT, "mod.ts")}";
      import fs from "node:fs";
      import process from "node:process";
      if (globalThis.round !== ${round}) {
        await (${main})(treering, globalThis.round = ${round}, ${JSON.stringify(argument)});
        fs.writeFileSync(".round-${round}", "");
      }`;
    // In place and no shorter, so that the watcher never finds the file empty.
    fs.writeFileSync(script, source, { flag: round === 1 ? "w" : "r+" });
  }
  const finished = () => until(() => fs.existsSync(join(dir, `.round-${round}`)));
  edit();
  const running = start([BIN.bun, "--hot", "--no-clear-screen", script], { cwd: dir });
  defer(running.stop);
  await finished();
  return Object.assign(running, {
    reload() {
      round++;
      edit();
      // Bun's watcher may miss a change. Saving again is harmless, as each round runs only once.
      const again = setInterval(edit, 5000);
      return finished().finally(() => clearInterval(again));
    },
  });
}
