// A million records through 200 reopens and rotations. It fails if one is lost or repeated, or if
// the heap or the number of descriptors grows. It needs Linux or macOS.
//
//   deno run -A --v8-flags=--expose-gc bench/soak.js
//   bun bench/soak.js
//   npm run prepare && node --expose-gc bench/soak.js

import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { gunzipSync } from "node:zlib";
import { loadTreering } from "./treering.js";

const { createLogger, fileSink } = await loadTreering();

const ROUNDS = 200;
const PER_ROUND = 5000;
const BURST = 100;
const TOTAL = ROUNDS * PER_ROUND;
/** Rounds before the first measurement, in which code is compiled and pools fill. */
const WARM_UP = 40;
const HEAP_SLACK = 2 * 2 ** 20;

const collect = globalThis.Bun ? () => Bun.gc(true) : globalThis.gc;
if (!collect) throw new Error("Cannot measure the heap: run with --expose-gc");

const turn = () => new Promise((resolve) => setImmediate(resolve));

function measure() {
  collect();
  const { heapUsed, rss } = process.memoryUsage();
  return { heapUsed, rss, descriptors: fs.readdirSync("/dev/fd").length };
}

/** What logrotate does: it renames the file, sends SIGHUP, and the program goes on logging. */
function moveAway(path, round) {
  fs.renameSync(path, `${path}.${round}`);
  process.kill(process.pid, "SIGHUP");
}

async function soak(dir, batch) {
  const [moved, rotated] = ["moved", "rotated"].map((name) => join(dir, name, "app.log"));
  const sinks = [
    fileSink(moved, { batch, reopenOn: "SIGHUP" }),
    fileSink(rotated, {
      batch,
      reopenOn: "SIGHUP",
      rotate: { size: "1MB", gzip: true },
    }),
  ];
  const errors = [];
  const log = createLogger({
    name: "soak",
    sinks,
    onError: (error) => errors.push(error),
  });
  const samples = [];
  for (let round = 1, n = 0; round <= ROUNDS; round++) {
    let rotation;
    for (let i = 0; i < PER_ROUND; i++) {
      log.info("order placed", { n: n++, user: `u${n % 977}`, total: n / 100 });
      if (i === 2050) moveAway(moved, round);
      if (i === 3050) rotation = sinks[1].rotate();
      if (i % BURST === 0) await turn();
    }
    await rotation;
    if (round === WARM_UP || round === ROUNDS) samples.push(measure());
  }
  await log.close();
  return { errors, samples };
}

/** How many files a folder has, and how many records are missing from them or there twice. */
function audit(folder) {
  const seen = new Uint8Array(TOTAL);
  const names = fs.readdirSync(folder);
  for (const name of names) {
    const bytes = fs.readFileSync(join(folder, name));
    const lines = String(name.endsWith(".gz") ? gunzipSync(bytes) : bytes)
      .split("\n");
    for (const line of lines.slice(0, -1)) seen[JSON.parse(line).n]++;
  }
  const count = (test) => seen.filter(test).length;
  return {
    files: names.length,
    lost: count((n) => n === 0),
    repeated: count((n) => n > 1),
  };
}

const mib = (bytes) => (bytes / 2 ** 20).toFixed(1);

for (const batch of ["tick", "none"]) {
  const dir = fs.mkdtempSync(join(tmpdir(), "treering-soak-"));
  try {
    const { errors, samples: [early, late] } = await soak(dir, batch);
    const audits = ["moved", "rotated"].map((
      name,
    ) => [name, audit(join(dir, name))]);
    const sound = errors.length === 0 &&
      audits.every(([, { files, lost, repeated }]) => files > ROUNDS && lost + repeated === 0) &&
      late.descriptors <= early.descriptors &&
      late.heapUsed <= early.heapUsed + HEAP_SLACK;
    console.log(`batch "${batch}": ${sound ? "ok" : "FAILED"}`, ...errors);
    for (const [name, result] of audits) {
      console.log(`  ${name}: ${JSON.stringify(result)}`);
    }
    console.log(`  heap: ${mib(early.heapUsed)} to ${mib(late.heapUsed)} MiB`);
    console.log(`  resident: ${mib(early.rss)} to ${mib(late.rss)} MiB`);
    console.log(`  descriptors: ${early.descriptors} to ${late.descriptors}`);
    if (!sound) process.exitCode = 1;
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
}
