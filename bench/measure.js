// Starts contenders and takes turns between them. Timings on a shared machine drift, so every
// figure that is compared comes from the same turn.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import { ROOT } from "../.tools/install.js";

const env = { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" };

/** The median of `values`, and their lower and upper quartiles. */
export function summary(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share) => sorted[Math.round((sorted.length - 1) * share)];
  return { median: at(0.5), low: at(0.25), high: at(0.75) };
}

/** The summary of `a[i] / b[i]`. */
export function ratio(a, b) {
  return summary(a.map((value, turn) => value / b[turn]));
}

export function output([command, ...args]) {
  return execFileSync(command, args, {
    cwd: ROOT,
    env,
    encoding: "utf8",
    stdio: "pipe",
  }).trim();
}

async function launch([command, ...args]) {
  const child = spawn(command, args, {
    cwd: ROOT,
    env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  const lines = createInterface({ input: child.stdout })
    [Symbol.asyncIterator]();
  const read = async () => {
    const { value, done } = await lines.next();
    if (done) throw new Error(`Cannot measure: ${args.join(" ")} ended early`);
    return value;
  };
  return {
    greeting: await read(),
    ask: () => (child.stdin.write("go\n"), read()),
    async finish() {
      child.stdin.end();
      if ((await closed)[0] !== 0) {
        throw new Error(`${args.join(" ")} failed its output check`);
      }
    },
  };
}

/**
 * Gives each name's samples, turn by turn. Each of `launches` starts fresh processes, because one
 * process can be lucky with its compiler.
 */
export async function interleave({ names, command, launches, turns, sample }) {
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let i = 0; i < launches; i++) {
    const folder = mkdtempSync(join(tmpdir(), "treering-bench-"));
    try {
      const running = [];
      for (const [index, name] of names.entries()) {
        running.push([
          name,
          await launch(command(name, join(folder, `${index}.log`))),
        ]);
      }
      for (let turn = 0; turn < turns; turn++) {
        for (const [name, child] of running) {
          samples[name].push(await sample(child));
        }
        running.reverse();
      }
      for (const [, child] of running) await child.finish();
    } finally {
      rmSync(folder, { recursive: true });
    }
  }
  return samples;
}

/** Loads a server on loopback for one second. */
export function load(port) {
  const report = output([
    "wrk",
    "-t1",
    "-c32",
    "-d1s",
    "--latency",
    `http://127.0.0.1:${port}/a/1`,
  ]);
  if (/Non-2xx|Socket errors/.test(report)) {
    throw new Error(`The server failed:\n${report}`);
  }
  const [, value, unit] = /99%\s+([\d.]+)(\w+)/.exec(report);
  const rate = Number(/Requests\/sec:\s+([\d.]+)/.exec(report)[1]);
  return { rate, p99: value * { us: 0.001, ms: 1, s: 1000 }[unit] };
}
