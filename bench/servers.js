// The parts that load an HTTP server, on the runtimes that serve a fetch handler themselves.

import { join } from "node:path";
import { findProgram } from "../.tools/install.js";
import { countLines, inFolder, interleave, launch, load, ratio, summary } from "./measure.js";
import { amount, COMMANDS, LAUNCHES, RUNTIMES } from "./setup.js";
import { figure, spread, titled } from "./tables.js";

const SERVERS = RUNTIMES.filter((runtime) => runtime !== "node");

const LOGGERS = {
  synchronous: ["Treering", "pino, debug off", "pino, debug on"],
  awaits: ["Treering", "pino, debug off"],
};

async function rates(runtime, handler, names) {
  const samples = await interleave({
    names,
    command: (name, file) => [...COMMANDS[runtime], "bench/server.js", name, handler, file],
    launches: LAUNCHES,
    turns: amount(5),
    warmUp(child) {
      for (let second = 0; second < amount(2, 0); second++) load(child.greeting);
    },
    sample: (child) => load(child.greeting),
  });
  const of = (name, key) => samples[name].map((sample) => sample[key]);
  const cells = (name, key) => [
    spread(summary(of(name, key))),
    name === "Treering" ? "" : spread(ratio(of("Treering", key), of(name, key)), "×"),
  ];
  return names.map((name) => [name, ...cells(name, "rate"), ...cells(name, "p99")]);
}

export async function server(report) {
  if (!findProgram("wrk")) return report.note("This is left out: wrk is not installed.");
  const figures = ["Requests a second", "Treering serves", "p99, ms", "Treering's p99"];
  report.columns("Runtime", "Handler", "Logger", ...figures);
  for (const runtime of SERVERS) {
    for (const [handler, names] of Object.entries(LOGGERS)) {
      await report.rows([titled(runtime), handler], () => rates(runtime, handler, names));
    }
  }
}

const REQUESTS = amount(5000, 40);
const CLIENTS = 20;

/** The lines that a server writes for exactly `REQUESTS` requests. */
function linesWritten(runtime, name, handler) {
  return inFolder(async (folder) => {
    const path = join(folder, "server.log");
    const child = launch([...COMMANDS[runtime], "bench/server.js", name, handler, path], path);
    try {
      const url = `http://127.0.0.1:${await child.read()}/a/1`;
      await Promise.all(Array.from({ length: CLIENTS }, async () => {
        for (let i = 0; i < REQUESTS / CLIENTS; i++) {
          const response = await fetch(url);
          await response.arrayBuffer();
          if (response.ok === (handler === "fails")) throw new Error(`It got ${response.status}`);
        }
      }));
      await child.finish();
    } finally {
      await child.stop();
    }
    const lines = await countLines(path);
    if (lines < REQUESTS) throw new Error(`${name} wrote ${lines} lines for ${REQUESTS} requests`);
    return lines;
  });
}

export async function outage(report) {
  const healthyLines = `Lines for ${REQUESTS.toLocaleString("en")} healthy requests`;
  report.columns("Runtime", healthyLines, "All failing, with a budget", "With no budget");
  for (const runtime of SERVERS) {
    await report.row([titled(runtime)], async () => {
      const healthy = await linesWritten(runtime, "Treering, with a budget", "awaits");
      const cells = [healthy.toLocaleString("en")];
      for (const name of ["Treering, with a budget", "Treering"]) {
        const lines = await linesWritten(runtime, name, "fails");
        cells.push(`${lines.toLocaleString("en")} (${figure(lines / healthy, "×")})`);
      }
      return cells;
    });
  }
}
