// Each logger, set up for each kind of work. A contender takes a file's path and gives
// `{ call(message, fields), finish(), close(), kept() }`: `finish` waits for the writes under way,
// `close` writes what is left, and `kept` counts what a logger that writes no lines holds.

import { once } from "node:events";
import { existsSync, openSync, readdirSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { loadTreering } from "./treering.js";

export const KEPT = 500;

async function keeping(options) {
  const { createLogger } = await loadTreering();
  const log = createLogger({ level: "info", sinks: [() => {}], ...options });
  return {
    log,
    call: (message, fields) => log.debug(message, fields),
    kept: () => log.recent().length,
  };
}

/** To the file at `path`, or with none to the default sink. */
async function writing(path) {
  const { createLogger, fileSink } = await loadTreering();
  const log = createLogger(path ? { sinks: [fileSink(path)] } : {});
  return { call: (message, fields) => log.info(message, fields), finish: () => log.flush() };
}

/** A recorder falls back without a word, so this checks that the row is what it claims to be. */
async function recording(folder, mapped) {
  const contender = await keeping({
    onError(error) {
      console.error(error);
      process.exit(1);
    },
  });
  (await loadTreering()).flightRecorder(contender.log, folder);
  const isMapped = () => readFileSync("/proc/self/maps", "utf8").includes(folder);
  // Deno reads /proc only with every permission, and without that of FFI it can map nothing.
  const canMap = globalThis.Deno?.permissions.querySync({ name: "ffi" }).state ?? "granted";
  if (canMap === "granted" && existsSync("/proc/self/maps") && isMapped() !== mapped) {
    throw new Error(`The recorder is ${mapped ? "not " : ""}mapped`);
  }
  return {
    call: contender.call,
    kept() {
      const files = readdirSync(folder, { withFileTypes: true }).filter((item) => item.isFile());
      const text = files.map(({ name }) => readFileSync(join(folder, name), "latin1")).join("");
      return text.split('"level":"debug"').length - 1;
    },
  };
}

/** Without pid and host name, which Treering does not write either, and with causes kept. */
export async function pinoLogger(level, destination) {
  const { default: pino } = await import("pino");
  const stream = destination(pino);
  const serializers = { err: pino.stdSerializers.errWithCause };
  return { log: pino({ level, base: null, serializers }, stream), stream };
}

async function pinoInMemory(level) {
  const lines = [];
  let next = 0;
  const { log } = await pinoLogger(level, () => ({ write: (line) => lines[next++ % KEPT] = line }));
  return {
    call: (message, fields) => fields ? log.debug(fields, message) : log.debug(message),
    kept: () => lines.length,
  };
}

async function pinoToFile(options) {
  // Given a descriptor, it is ready at once.
  const dest = typeof options.dest === "number" ? options.dest : openSync(options.dest, "a");
  const { log, stream } = await pinoLogger(
    "info",
    (pino) => pino.destination({ ...options, dest }),
  );
  return {
    call: (message, fields) => fields ? log.info(fields, message) : log.info(message),
    async finish() {
      while (!options.sync && stream._writing) await once(stream, "write");
    },
    // This also fsyncs, which no other contender is asked to do, so it stays out of the timing.
    close: () => stream.flushSync(),
  };
}

async function logtape(method, lowestLevel, makeSink) {
  const tape = await import("@logtape/logtape");
  await tape.configure({
    sinks: { out: await makeSink(tape) },
    loggers: [
      { category: "app", sinks: ["out"], lowestLevel },
      { category: ["logtape", "meta"], sinks: [], lowestLevel: "fatal" },
    ],
  });
  const log = tape.getLogger("app");
  return { log, call: (message, fields) => log[method](message, fields) };
}

/** Gathers lines and writes them 16 KB at a time, as pino's buffered destination does. */
function writeBatched(path) {
  const fd = openSync(path, "a");
  let waiting = "";
  function finish() {
    writeSync(fd, waiting);
    waiting = "";
  }
  function write(line) {
    waiting += line;
    if (waiting.length >= 16_000) finish();
  }
  return { write, finish };
}

async function stdLog(filename) {
  // Not a literal, or Deno would ask JSR for it on behalf of every contender.
  const specifier = "@std/log";
  const std = await import(specifier);
  const file = new std.FileHandler("INFO", {
    filename,
    formatter: std.formatters.jsonFormatter,
  });
  std.setup({
    handlers: { file },
    loggers: { default: { level: "INFO", handlers: ["file"] } },
  });
  const log = std.getLogger();
  return {
    call: (message, fields) => log.info(message, fields),
    finish: () => file.flush(),
  };
}

const KEEPING = {
  Treering: () => keeping({}),
  pino: () => pinoInMemory("debug"),
  async LogTape() {
    let released = 0;
    const sink = (tape) => tape.fingersCrossed(() => released++, { maxBufferSize: KEPT });
    const { log, call } = await logtape("debug", "trace", sink);
    return {
      call,
      kept() {
        log.error("release");
        return released - 1;
      },
    };
  },
};

const TO_STDOUT = {
  Treering: () => writing(),
  pino: () => pinoToFile({ dest: 1, sync: true }),
};

/** By work, then by name. Where a name has settings in brackets, the fastest one counts. */
export const CONTENDERS = {
  paced: KEEPING,
  keep: KEEPING,
  stdout: TO_STDOUT,
  pipe: TO_STDOUT,
  batched: {
    Treering: writing,
    "pino (sync, 4 KiB)": (dest) => pinoToFile({ dest, sync: true, minLength: 4096 }),
    "pino (sync, 16 KB)": (dest) => pinoToFile({ dest, sync: true, minLength: 16_000 }),
    "pino (async, 4 KiB)": (dest) => pinoToFile({ dest, sync: false, minLength: 4096 }),
    // LogTape's own file sink fsyncs every batch, and Node streams are slow on Bun.
    async LogTape(path) {
      const { write, finish } = writeBatched(path);
      const sink = (tape) => (record) => write(tape.jsonLinesFormatter(record));
      return { ...await logtape("info", "info", sink), finish };
    },
    "@std/log": stdLog,
  },
  recorder: {
    mapped: (folder) => recording(folder, true),
    unmapped: (folder) => recording(folder, false),
    pino: (dest) => pinoToFile({ dest, sync: true }),
  },
  disabled: {
    Treering: () => keeping({ ring: { level: "info" } }),
    pino: () => pinoInMemory("info"),
  },
};
