// A Bun script that runs jobs side by side. Only the one that fails prints its debug records.
//
//   bun examples/bun_script.ts

import { captureConsole, captureUncaught, createLogger } from "@treering/log";

const log = createLogger({ name: "import" });
captureUncaught(log);
captureConsole(log.child("console"));

const FILES = { "north.csv": "3,4,5", "south.csv": "6,seven,8", "west.csv": "9,10" };

/** Stands for a library that knows only `console`. Its lines land in the caller's scope. */
async function sum(text: string): Promise<number> {
  let total = 0;
  for (const cell of text.split(",")) {
    console.debug("reading cell %s", cell);
    if (Number.isNaN(Number(cell))) throw new TypeError(`Not a number: ${cell}`);
    total += Number(cell);
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
  return total;
}

const results = await Promise.allSettled(
  Object.entries(FILES).map(([file, text]) =>
    log.scope({ file }).run(async () => log.info("imported", { total: await sum(text) }))
  ),
);

const failed = results.filter(({ status }) => status === "rejected").length;
log.info("done", { files: results.length, failed });
await log.exit(failed > 0 ? 1 : 0);
