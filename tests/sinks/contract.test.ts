// What every built-in sink must do, whatever it writes to.

import { readFileSync } from "node:fs";
import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { join } from "@std/path";
import * as treering from "../../mod.ts";
import { collecting, messages, parseLines, test, until } from "../support/harness.ts";
import { httpPeer, syslogFrames, tcpPeer, udpPeer } from "../support/peers.ts";

const fromLines = (text) => messages(parseLines(text));
const marked = (backtrace, message) => (backtrace ? "*" : "") + message;
const fromSyslog = (frame) => marked(frame.includes(' backtrace="true"'), frame.split("] ").at(-1));
const fromGelf = (json) => (json = JSON.parse(json), marked(json._backtrace, json.short_message));
const fromOtlp = ({ body }) =>
  JSON.parse(body).resourceLogs[0].scopeLogs.flatMap(({ logRecords }) => logRecords)
    .map((each) =>
      marked(JSON.stringify(each).includes("treering.backtrace"), each.body.stringValue)
    );

/** The parts of a sink that takes `target` first, and that `parseConfig` knows as `type`. */
function built(type, key, target, read) {
  const make = (options) => treering[`${type}Sink`](target, options);
  return { make, read, config: { type, [key]: target } };
}

/**
 * Each sets up a place to write to, and gives `make(options)` for a sink on it, `read()` for the
 * messages that have arrived, with `*` before a replayed one, and `config` if it has one.
 */
const SINKS = {
  console({ defer }) {
    const lines = [];
    for (const method of ["debug", "info", "warn", "error"]) {
      const real = console[method];
      console[method] = (line) => void lines.push(line);
      defer(() => console[method] = real);
    }
    const make = (options) =>
      treering.consoleSink({ to: "console", format: treering.jsonFormat(), ...options });
    return { make, read: () => fromLines(lines.join("\n")) };
  },
  stream() {
    let text = "";
    const write = (chunk) => void (text += new TextDecoder().decode(chunk));
    const make = (options) => treering.streamSink(new WritableStream({ write }), options);
    return { make, read: () => fromLines(text) };
  },
  file({ dir }) {
    const path = join(dir, "app.log");
    return built("file", "path", path, () => fromLines(readFileSync(path, "utf8")));
  },
  "fallback, with its primary down"(t) {
    const { make, read } = SINKS.file(t);
    const down = () => JSON.parse("{");
    const pair = ({ format, ...options } = {}) =>
      treering.fallbackSink(down, make({ format }), options);
    return { make: pair, read, noisy: true };
  },
  async "fallback, with its primary up"(t) {
    const { make, read, config } = await SINKS.http(t);
    const pair = ({ format, ...options } = {}) =>
      treering.fallbackSink(make({ format }), () => {}, options);
    const fallback = join(t.dir, "spare.log");
    return {
      make: pair,
      read,
      config: { type: "fallback", primary: config, fallback },
      saves: true,
    };
  },
  async http({ defer }) {
    const peer = await httpPeer(defer);
    return built("http", "url", peer.url, () => messages(peer.records()));
  },
  async otlp({ defer }) {
    const peer = await httpPeer(defer);
    const read = () => peer.requests.flatMap(fromOtlp);
    return { ...built("otlp", "url", peer.url, read), fixed: true };
  },
  async tcp({ defer }) {
    const peer = await tcpPeer(defer);
    return built("tcp", "address", peer.address, () => messages(peer.records()));
  },
  async "syslog over TCP"({ defer }) {
    const peer = await tcpPeer(defer);
    const read = () => syslogFrames(peer.bytes()).map(fromSyslog);
    return { ...built("syslog", "address", peer.address, read), format: ({ message }) => message };
  },
  async "syslog over UDP"({ defer }) {
    const peer = await udpPeer(defer);
    const read = () => peer.datagrams.map(String).map(fromSyslog);
    return { ...built("syslog", "address", peer.address, read), format: ({ message }) => message };
  },
  async "GELF over TCP"({ defer }) {
    const peer = await tcpPeer(defer);
    const read = () => String(peer.bytes()).split("\0").slice(0, -1).map(fromGelf);
    return { ...built("gelf", "address", peer.address, read), fixed: true };
  },
  async "GELF over UDP"({ defer }) {
    const peer = await udpPeer(defer);
    const read = () => peer.datagrams.map(String).map(fromGelf);
    return { ...built("gelf", "address", peer.address, read), fixed: true };
  },
};

for (const [name, setUp] of Object.entries(SINKS)) {
  /** `body` gets the parts, `open(options)` for a logger, and `arrived(messages)` to check. */
  const must = (behaviour, body) =>
    test(`${name} sink: ${behaviour}`, async (t) => {
      const parts = await setUp(t);
      const logger = (options) => {
        const made = collecting({ name: "shop", ...options });
        t.defer(() => made.log.close());
        return made;
      };
      const arrived = async (expected) => {
        await until(() => parts.read().length >= expected.length);
        assertEquals(parts.read(), expected);
      };
      const open = (options) => logger({ sinks: [parts.make(options)] });
      await body({ ...parts, logger, open, arrived });
    });

  must("delivers each record once, in order, and counts it", async ({ open, arrived, noisy }) => {
    const { log, errors } = open();
    const sent = Array.from({ length: 60 }, (_, i) => `m${i}`);
    for (const message of sent.slice(0, 30)) log.info(message);
    assertEquals(await log.flush({ timeout: 60_000 }), { undelivered: 0 });
    assertEquals(log.stats().sinks, [{ written: 30, dropped: 0, queued: 0, healthy: true }]);
    for (const message of sent.slice(30)) log.warn(message);
    assertEquals(await log.close({ timeout: 60_000 }), { undelivered: 0 });
    await arrived(sent);
    assertEquals(errors.length, noisy ? 1 : 0);
  });

  must("delivers with no flush, and marks a replay", async ({ open, arrived }) => {
    const { log } = open();
    log.debug("why");
    log.error("failed");
    await arrived(["*why", "failed"]);
  });

  must("obeys level, names, filter and backtrace", async ({ open, arrived }) => {
    const filter = ({ message }) => message !== "filtered";
    const { log } = open({ level: "warn", names: ["shop.db"], filter, backtrace: false });
    const db = log.child("db");
    db.info("too low");
    log.warn("another name");
    db.warn("filtered");
    db.error("taken");
    await log.close({ timeout: 60_000 });
    await arrived(["taken"]);
  });

  must("keeps hostile text in its own record", async ({ open, read }) => {
    const { log } = open();
    const text = 'x"] \\\r\n\0\x1b[2J 12 <1>1 😀';
    log.child(text).info(text, { [text]: text });
    log.info("next");
    await log.close({ timeout: 60_000 });
    await until(() => read().at(-1) === "next");
    assertEquals(read().length, 2);
  });

  must("loses only the record that its format fails on", async (parts) => {
    const { open, make, arrived, fixed, saves, format = treering.jsonFormat() } = parts;
    const fragile = (record) => record.message === "bad" ? JSON.parse("{") : format(record);
    if (fixed) return void assertThrows(() => make({ format: fragile }), TypeError, "format");
    const { log, errors } = open({ format: fragile });
    for (const message of ["a", "bad", "b"]) log.info(message);
    assertEquals(await log.close({ timeout: 60_000 }), { undelivered: saves ? 0 : 1 });
    await arrived(["a", "b"]);
    assert(errors.length > 0);
  });

  must("can be flushed and closed when unused, and twice", async ({ make }) => {
    const sink = make();
    for (const method of ["flush", "close", "close", "flush"]) await sink[method]?.({ timeout: 0 });
    assertEquals(sink.status?.().queued ?? 0, 0);
  });

  must("refuses a bad option at set-up, by name", ({ make }) => {
    for (const [key, value] of Object.entries({ level: "loud", names: "db", colour: 1 })) {
      const { message } = assertThrows(() => make({ [key]: value }), TypeError, key);
      assertMatch(message, /^Cannot .* must be .*, got /);
    }
  });

  if (["stream", "console", "fallback, with its primary down"].includes(name)) continue;
  must("is available from parseConfig", async ({ config, logger, arrived }) => {
    const { log } = logger(treering.parseConfig({ sinks: [{ ...config, level: "warn" }] }));
    log.info("too low");
    log.warn("taken");
    await log.close({ timeout: 60_000 });
    await arrived(["taken"]);
  });
}
