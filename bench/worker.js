// One contender in a process of its own: worker.js <work> <name> <shape> <file>
// Each line on stdin asks for a timed round of that many milliseconds.

import process from "node:process";
import { createInterface } from "node:readline";
import { CONTENDERS, KEPT } from "./contenders.js";
import { reply } from "./reply.js";
import { SCALING } from "./scaling.js";
import { SHAPES } from "./shapes.js";

/** Calls between two turns of the event loop. */
const BURSTS = { keep: 5000, scale: 5000, disabled: 200_000, replay: 100 };

const [work, name, shape, path] = process.argv.slice(2);
const contender = await { ...CONTENDERS, ...SCALING }[work][name](path);
const body = SHAPES[shape](contender.call);
const burst = BURSTS[work] ?? 1000;
let calls = 0;

function loop(from, count) {
  for (let i = from; i < from + count; i++) body(i);
}

/** Nanoseconds per call, with the wait for the writes that they caused. */
async function round(ms) {
  const start = performance.now();
  let count = 0;
  for (; performance.now() - start < ms; count += burst) {
    loop((calls + count) % 1e9, burst);
    await new Promise(setImmediate);
  }
  await contender.finish?.();
  calls += count;
  return (performance.now() - start) * 1e6 / count;
}

reply("ready");
for await (const ms of createInterface({ input: process.stdin })) reply(await round(Number(ms)));
contender.close?.();
if (contender.kept) {
  // Treering's ring is also limited in bytes, which the errors reach first.
  const [kept, least] = [contender.kept(), shape === "error" ? KEPT / 2 : KEPT];
  if (work === "disabled" ? kept !== 0 : kept < least) throw new Error(`${name} kept ${kept}`);
}
reply(contender.kept || work in SCALING ? null : calls);
process.exit(0);
