// What every format owes its readers.

import { decode } from "@msgpack/msgpack";
import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import fc from "fast-check";
import logfmt from "logfmt";
import { jsonFormat, logfmtFormat, msgpackFormat, patternFormat, prettyFormat } from "../../mod.ts";
import { collecting, sampleRecord, test } from "../support/harness.ts";

const PATTERN = "{time} {level} {name}: {message} {fields} {file} {function}";

// `keys` lists the top-level keys of the raw output, doubles included.
const json = {
  read: JSON.parse,
  keys: (line) => [...line.matchAll(/"([^"]+)":/g)].map((match) => match[1]),
};
const FORMATS = {
  json: { make: jsonFormat, ...json },
  "json with options": { make: (options) => jsonFormat({ pid: true, ...options }), ...json },
  logfmt: {
    make: logfmtFormat,
    read: (line) => logfmt.parse(line),
    keys: (line) => line.split(" ").map((pair) => pair.split("=")[0]),
  },
  msgpack: {
    make: msgpackFormat,
    binary: true,
    read: (bytes) => decode(bytes)[2],
    keys(bytes) {
      const keys = [];
      decode(bytes, { mapKeyConverter: (key) => keys.push(key) && key });
      return keys;
    },
  },
  pattern: { make: (options) => patternFormat(PATTERN, options) },
  pretty: { make: (options) => prettyFormat({ color: false, ...options }), multiline: true },
};

const HOSTILE = 'a"b\r\nINFO forged\x1b[2J\x9b0m\x07\0\u2028\u202e\\';
const CONTROL = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/u;

function recordOf(logOne) {
  const { log, records } = collecting();
  logOne(log);
  return records.at(-1);
}

for (const [name, { make, read, keys, binary, multiline }] of Object.entries(FORMATS)) {
  const shown = (output) => binary ? JSON.stringify(decode(output)) : output;

  /** `decode` throws unless the bytes are exactly one value. */
  const assertOneRecord = (output) => {
    if (binary) return assertEquals(decode(output).length, 3);
    const [first, ...rest] = multiline ? output.split("\n") : [output];
    for (const line of [first, ...rest]) assert(!CONTROL.test(line), JSON.stringify(line));
    for (const line of rest) assert(line.startsWith("  "), JSON.stringify(line));
    assert(output.isWellFormed());
  };

  test(`${name}: hostile text in a message, key, name, error or source stays in one record`, () => {
    const record = recordOf((log) =>
      log.child(HOSTILE).error(HOSTILE, {
        [HOSTILE]: { [HOSTILE]: [HOSTILE] },
        err: new Error(HOSTILE, { cause: HOSTILE }),
      })
    );
    const source = { file: HOSTILE, line: 1, function: HOSTILE };
    const output = make({ time: () => HOSTILE })({ ...record, source });
    assertOneRecord(output);
    assertStringIncludes(shown(output), "b\\r\\nINFO forged\\u001b[2J");
    if (read) assertEquals(read(output).level, "error");
  });

  test(`${name}: any captured values give one record, and leave the record unchanged`, () => {
    const format = make();
    const text = fc.string({ unit: "binary" });
    const fields = fc.dictionary(text, fc.anything({ stringUnit: "binary", withBigInt: true }));
    const property = fc.property(text, text, fields, (child, message, data) => {
      const record = recordOf((log) => log.child(child).info(message, data));
      const before = JSON.stringify(record);
      assertOneRecord(format(record));
      assertEquals(JSON.stringify(record), before);
    });
    fc.assert(property, { seed: 4, numRuns: 150 });
  });

  test(`${name}: a replayed record differs from a live one, and no field can fake that`, () => {
    const format = make();
    const isReplayed = (output) => read ? read(output).backtrace === true : output.includes("↳");
    assert(isReplayed(format(sampleRecord({ backtrace: true }))));
    assert(!isReplayed(format(sampleRecord({ fields: { backtrace: true } }))));
  });

  test(`${name}: the time option takes each of its forms`, () => {
    const cases = [
      [{ time: "iso", timeZone: "UTC" }, "2026-01-02T03:04:05.678Z"],
      [{ time: "iso", timeZone: "Asia/Kolkata" }, "2026-01-02T08:34:05.678+05:30"],
      [{ time: "seconds" }, "1767323045"],
      [{ time: "milliseconds" }, "1767323045678"],
      [{ time: "YYYY-MM-DD HH:mm:ss.SSS", timeZone: "America/Denver" }, "2026-01-01 20:04:05.678"],
      [{ time: (time) => `t${time % 1000}` }, "t678"],
    ];
    for (const [options, expected] of cases) {
      const output = make(options)(sampleRecord());
      if (read) assertEquals(String(read(output).time), expected);
      else assert(output.startsWith(`${expected} `), output);
    }
  });

  test(`${name}: bad options fail at set-up`, () => {
    assertThrows(() => make({ colour: true }), TypeError, '"colour"');
    assertThrows(() => make({ time: "yyyy-MM-dd" }), TypeError, '"yyyy-MM-dd"');
    assertThrows(() => make({ time: "unix" }), TypeError, '"seconds"');
    assertThrows(() => make({ timeZone: "Mars/Olympus" }), TypeError, '"Mars/Olympus"');
  });

  test(`${name}: each key is there once, and the record's own level and time stand`, () => {
    const record = recordOf((log) =>
      log.child({ id: "outer" }).warn("m", { id: "inner", level: "mine", time: "noon" })
    );
    const output = make()(record);
    assertEquals(shown(output).match(/outer|inner|mine|noon/g), ["inner", "mine", "noon"]);
    if (!read) return assert(/^\S+ +warn/i.test(output), output);
    assertEquals(keys(output), [...new Set(keys(output))]);
    const { level, time, "fields.level": own } = read(output);
    assertEquals([level, Date.parse(time), own], ["warn", record.time, "mine"]);
  });
}
