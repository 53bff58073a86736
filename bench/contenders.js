// Each logger, set up for each kind of work. A contender takes a file's path and gives
// `{ call(message, fields), finish(), close(), kept() }`: `finish` waits for the writes under way,
// `close` writes what is left, and `kept` counts what a logger without a file holds.

import { once } from "node:events";
import { openSync, writeSync } from "node:fs";

export const KEPT = 500;

async function treering(method, options) {
  const { createLogger, fileSink } = (await import("./treering.js")).default;
  const log = createLogger({ level: "info", ...options(fileSink) });
  return {
    call: method === "info"
      ? (message, fields) => log.info(message, fields)
      : (message, fields) => log.debug(message, fields),
    finish: () => log.flush(),
    kept: () => log.recent().length,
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
  const { log } = await pinoLogger(
    level,
    () => ({ write: (line) => lines[next++ % KEPT] = line }),
  );
  return {
    call: (message, fields) => fields ? log.debug(fields, message) : log.debug(message),
    kept: () => lines.length,
  };
}

async function pinoToFile(options) {
  // Given a descriptor, it is ready at once.
  const dest = openSync(options.dest, "a");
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
  const put = writeThrough(path);
  let waiting = "";
  const finish = () => {
    put(waiting);
    waiting = "";
  };
  return { write: (line) => (waiting += line).length >= 16_000 && finish(), finish };
}

async function winstonWith(method, write) {
  const { default: winston } = await import("winston");
  const line = Symbol.for("message");
  const log = winston.createLogger({
    level: "info",
    format: winston.format.combine(
      winston.format.timestamp(),
      winston.format.json(),
    ),
    transports: [
      new winston.Transport({
        log: (info, next) => (write(`${info[line]}\n`), next()),
      }),
    ],
  });
  return { call: (message, fields) => log[method](message, fields) };
}

function writeThrough(path) {
  const fd = openSync(path, "a");
  return (line) => void writeSync(fd, line);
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

/** By work, then by name. Where a name has settings in brackets, the fastest one counts. */
export const CONTENDERS = {
  keep: {
    treering: () => treering("debug", () => ({ sinks: [() => {}] })),
    pino: () => pinoInMemory("debug"),
    async logtape() {
      let released = 0;
      const { log, call } = await logtape(
        "debug",
        "trace",
        (tape) => tape.fingersCrossed(() => released++, { maxBufferSize: KEPT }),
      );
      return { call, kept: () => (log.error("release"), released - 1) };
    },
  },
  batched: {
    treering: (path) => treering("info", (fileSink) => ({ sinks: [fileSink(path)] })),
    "pino (sync, 4 KiB)": (dest) => pinoToFile({ dest, sync: true, minLength: 4096 }),
    "pino (sync, 16 KB)": (dest) => pinoToFile({ dest, sync: true, minLength: 16_000 }),
    "pino (async, 4 KiB)": (dest) => pinoToFile({ dest, sync: false, minLength: 4096 }),
    // LogTape's own file sink fsyncs every batch, and Node streams are slow on Bun.
    async logtape(path) {
      const { write, finish } = writeBatched(path);
      const sink = (tape) => (record) => write(tape.jsonLinesFormatter(record));
      return { ...await logtape("info", "info", sink), finish };
    },
    async winston(path) {
      const { write, finish } = writeBatched(path);
      return { ...await winstonWith("info", write), finish };
    },
    "@std/log": stdLog,
  },
  through: {
    treering: (path) =>
      treering(
        "info",
        (fileSink) => ({ sinks: [fileSink(path, { batch: "none" })] }),
      ),
    pino: (dest) => pinoToFile({ dest, sync: true }),
    logtape(path) {
      const write = writeThrough(path);
      return logtape(
        "info",
        "info",
        (tape) => (record) => write(tape.jsonLinesFormatter(record)),
      );
    },
    winston: (path) => winstonWith("info", writeThrough(path)),
  },
  disabled: {
    treering: () => treering("debug", () => ({ sinks: [() => {}], ring: { level: "info" } })),
    pino: () => pinoInMemory("info"),
    logtape: () => logtape("debug", "info", () => () => {}),
    winston: () => winstonWith("debug", () => {}),
  },
};
