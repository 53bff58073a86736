// Three checkouts run at once and one fails. Only that one's debug lines are printed.

import { mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { consoleSink, createLogger, fileSink, prettyFormat } from "@treering/log";

const folder = mkdtempSync(join(tmpdir(), "treering-demo-"));
const path = join(folder, "shop.log");
const log = createLogger({
  name: "shop",
  level: "info",
  sinks: [consoleSink({ format: prettyFormat() }), fileSink(path, { reopenOn: "SIGHUP" })],
});
const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

async function checkout(user: string, total: number): Promise<void> {
  log.debug("cart loaded", { total });
  await pause(10);
  log.debug("calling the bank", { apiKey: "sk_live_1234" });
  await pause(10);
  if (total > 100) throw new Error("card declined", { cause: "over the limit" });
  log.info("order placed", { receipt: `${user}-1` });
}

console.log("\n1. Three checkouts. Lines marked ↳ were kept, and replayed by the error.\n");
const live = log.stream({ match: "cart loaded", limit: 3 });
const carts = Object.entries({ ada: 30, bob: 250, cyd: 45 });
await Promise.allSettled(
  carts.map(([user, total]) => log.scope({ user }).run(() => checkout(user, total))),
);

console.log("\n2. A stream saw the debug records of all three.\n");
for await (const { level, message, fields } of live) console.log(level, message, fields);

console.log("\n3. The file is moved, as logrotate would, and SIGHUP reopens it.\n");
renameSync(path, `${path}.1`);
const reopened = new Promise((resolve) => process.once("SIGHUP", resolve));
const alive = setTimeout(() => {}, 5000); // waiting for a signal keeps no process alive
process.kill(process.pid, "SIGHUP");
await reopened;
clearTimeout(alive);
log.info("back in business");
await log.close();

for (const name of ["shop.log.1", "shop.log"]) {
  const count = readFileSync(join(folder, name), "utf8").split("\n").length - 1;
  console.log(`${name}: ${count} JSON line(s)`);
}
rmSync(folder, { recursive: true });
