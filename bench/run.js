// The benchmark: node bench/run.js [--on=deno,bun,node] [--work=keep,…] [--shape=flat,…] [--quick]
// It prints Markdown tables. With --chart it also draws docs/performance.svg.

import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { findNode, findProgram, install, mustRun, ROOT } from "../.tools/install.js";
import { chart } from "./chart.js";
import { CONTENDERS } from "./contenders.js";
import { interleave, load, output, ratio, summary } from "./measure.js";
import { SCALING } from "./scaling.js";
import { SHAPES } from "./shapes.js";

const TITLES = {
  keep: "Keep a debug record",
  batched: "JSON to a file, batched",
  through: "JSON to a file, written through",
  disabled: "A call below the ring's level",
};

const flag = (name) => process.argv.find((arg) => arg.startsWith(`--${name}`));
const chosen = (name, all) =>
  all.filter((each) => flag(name)?.split(/[=,]/).includes(each) ?? true);
const launches = flag("quick") ? 1 : 3;

for (const folder of ["tests", "bench"]) install(folder);
const bin = (name) => join(ROOT, "tests/node_modules/.bin", name);
const node = findNode();
if (node) mustRun(node, [join(ROOT, ".tools/build.js")]);
const COMMANDS = {
  deno: [globalThis.Deno ? process.execPath : bin("deno"), "run", "-A", "--config=deno.json"],
  bun: [bin("bun")],
  ...node && { node: [node] },
};
const runtimes = chosen("on", Object.keys(COMMANDS));

const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
const spread = ({ median, low, high }, unit = "") =>
  `${number(median)}${unit} (${number(low)}–${number(high)})`;
const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);

function table(title, ...columns) {
  console.log(`\n### ${title}\n`);
  row(...columns);
  row(...columns.map(() => "---"));
}

/** JSR may be out of reach, and `npm run bench` never asks it. */
function hasStdLog() {
  try {
    return !!globalThis.Deno &&
      output([process.execPath, "eval", 'import "@std/log"']) === "";
  } catch {
    console.log("\n@std/log does not resolve here, so it is left out.");
    return false;
  }
}

/** Nanoseconds per call by logger, each at its fastest setting. */
async function timeCalls(runtime, work, shape, names) {
  const samples = await interleave({
    names,
    command: (
      name,
      file,
    ) => [...COMMANDS[runtime], "bench/worker.js", work, name, shape, file],
    launches,
    turns: 7,
    sample: async (child) => Number(await child.ask()),
  });
  const slowestFirst = names.toSorted((a, b) =>
    summary(samples[b]).median - summary(samples[a]).median
  );
  return Object.fromEntries(
    slowestFirst.map((name) => [name.split(" (")[0], samples[name]]),
  );
}

const panels = [];

async function compare(work) {
  const names = Object.keys(CONTENDERS[work]).filter((name) => name !== "@std/log" || hasStdLog());
  const loggers = [...new Set(names.map((name) => name.split(" (")[0]))];
  const peers = loggers.slice(1);
  table(TITLES[work], "Runtime", "Shape", "Treering, ns", ...peers);
  panels.push([]);
  for (const runtime of runtimes) {
    for (
      const shape of chosen(
        "shape",
        work === "disabled" ? ["message"] : Object.keys(SHAPES),
      )
    ) {
      const able = names.filter((name) => name !== "@std/log" || runtime === "deno");
      const ns = await timeCalls(runtime, work, shape, able);
      const against = (peer) =>
        work === "disabled" ? spread(summary(peer), " ns") : spread(ratio(peer, ns.treering), "×");
      const cells = peers.map((peer) => ns[peer] ? against(ns[peer]) : "");
      row(runtime, shape, spread(summary(ns.treering)), ...cells);
      if (shape !== "flat") continue;
      const bars = loggers.filter((name) => ns[name]).map((
        n,
      ) => [n, summary(ns[n]).median]);
      panels.at(-1).push({ title: `${TITLES[work]}: ${runtime}`, bars });
    }
  }
}

async function scaling(work, title) {
  const [, ...variants] = Object.keys(SCALING[work]);
  table(title, "Runtime", "Default, ns", ...variants);
  for (const runtime of runtimes) {
    const ns = await timeCalls(runtime, work, "flat", [
      "treering",
      ...variants,
    ]);
    const cells = variants.map((name) => spread(ratio(ns[name], ns.treering), "×"));
    row(runtime, spread(summary(ns.treering)), ...cells);
  }
}

async function server() {
  if (!findProgram("wrk")) {
    return console.log("\nThe server is left out: wrk is not installed.");
  }
  table(
    "An HTTP server",
    "Runtime",
    "Logger",
    "Requests a second",
    "Treering serves",
    "p99, ms",
  );
  for (const runtime of runtimes.filter((name) => name !== "node")) {
    for (const suffix of ["", ", buffered"]) {
      const names = ["treering", "pino, debug off", "pino, debug on"].map((
        name,
      ) => name + suffix);
      const samples = await interleave({
        names,
        command: (
          name,
          file,
        ) => [...COMMANDS[runtime], "bench/server.js", name, file],
        launches,
        turns: 5,
        sample(child) {
          child.warm ??= [load(child.greeting), load(child.greeting)];
          return load(child.greeting);
        },
      });
      const of = (name, key) => samples[name].map((sample) => sample[key]);
      for (const name of names) {
        const serves = name === names[0]
          ? ""
          : spread(ratio(of(names[0], "rate"), of(name, "rate")), "×");
        row(
          runtime,
          name,
          spread(summary(of(name, "rate"))),
          serves,
          spread(summary(of(name, "p99"))),
        );
      }
    }
  }
}

function heap() {
  table(
    "The heap",
    "Runtime",
    "After 1 million records, MB",
    "After 10 million, MB",
  );
  for (const runtime of runtimes) {
    const flags = { deno: ["--v8-flags=--expose-gc"], node: ["--expose-gc"] }[runtime] ??
      [];
    const bytes = JSON.parse(
      output([...COMMANDS[runtime], ...flags, "bench/heap.js"]),
    );
    row(runtime, ...bytes.map((each) => number(each / 1e6)));
  }
}

function startup() {
  if (!node) {
    return console.log(
      "\nStart-up is left out: building the package needs Node.",
    );
  }
  table("Import and create a logger", "Runtime", "Treering, ms", "pino");
  for (const runtime of runtimes) {
    const time = (name) => Number(output([...COMMANDS[runtime], "bench/startup.js", name]));
    const turns = Array.from(
      { length: 16 },
      () => [time("treering"), time("pino")],
    ).slice(1);
    const [ours, theirs] = [0, 1].map((index) => turns.map((turn) => turn[index]));
    row(runtime, spread(summary(ours)), spread(ratio(theirs, ours), "×"));
  }
}

const WORKS = {
  ...Object.fromEntries(
    Object.keys(TITLES).map((work) => [work, () => compare(work)]),
  ),
  server,
  scale: () => scaling("scale", "Keeping a record as things grow"),
  replay: () => scaling("replay", "A scope of 10 records, and its replay"),
  heap,
  startup,
};

const versions = runtimes.map((name) =>
  `${name} ${/[\d.]+/.exec(output([COMMANDS[name][0], "--version"]))}`
);
console.log(`${cpus().length} × ${cpus()[0].model}, ${versions.join(", ")}`);
for (const work of chosen("work", Object.keys(WORKS))) await WORKS[work]();
if (flag("chart")) {
  const caption = "Nanoseconds per record with five flat fields. Shorter is better.";
  const svg = chart(caption, panels.filter((each) => each.length > 0));
  writeFileSync(join(ROOT, "docs/performance.svg"), svg);
}
