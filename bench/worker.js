// One contender in a process of its own: worker.js <work> <name> <shape> <file>
// Each line on stdin asks for one timed round. At the end of stdin, the output is checked.

import { readFileSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { CONTENDERS, KEPT } from "./contenders.js";
import { SCALING } from "./scaling.js";
import { SHAPES } from "./shapes.js";

const WARM_UP_MS = 500;
const ROUND_MS = 40;

const [work, name, shape, path] = process.argv.slice(2);
const contender = await { ...CONTENDERS, ...SCALING }[work][name](path);
const body = SHAPES[shape](contender.call);
const toFile = work === "batched" || work === "through";
/** Calls between two turns of the event loop. */
const burst = toFile ? 1000 : work === "disabled" ? 200_000 : work === "replay" ? 100 : 5000;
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

/** Counts the file's lines, and parses a sample of them. */
function checkFile() {
  contender.close?.();
  const lines = readFileSync(path, "utf8").split("\n").slice(0, -1);
  for (let i = 0; i < lines.length; i += 97) JSON.parse(lines[i]);
  if (lines.length !== calls) {
    throw new Error(`${name} wrote ${lines.length} lines for ${calls} calls`);
  }
}

await round(WARM_UP_MS);
console.log("ready");
for await (const _ of createInterface({ input: process.stdin })) {
  console.log(String(await round(ROUND_MS)));
}
if (toFile) checkFile();
else if (contender.kept) {
  // Treering's ring is also limited in bytes, which the errors reach first.
  const [kept, least] = [contender.kept(), shape === "error" ? KEPT / 2 : KEPT];
  if (work === "disabled" ? kept !== 0 : kept < least) {
    throw new Error(`${name} kept ${kept}`);
  }
}
process.exit(0);
