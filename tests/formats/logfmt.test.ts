import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import logfmt from "logfmt";
import { logfmtFormat } from "../../mod.ts";
import { sampleRecord, test } from "../support/harness.ts";

const keys = { time: false, level: false, logger: false, msg: false, seq: false };
const pairs = (fields) => logfmtFormat({ keys })(sampleRecord({ fields }));

test("logfmtFormat flattens objects with dots, as the logfmt parser reads them", () => {
  const fields = { user: { id: 1, tags: ["a b"] }, empty: "", none: {}, ok: true };
  const source = { file: "a.ts", line: 3 };
  assertEquals(logfmt.parse(logfmtFormat()(sampleRecord({ message: 'a "b"=c', fields, source }))), {
    time: "2026-01-02T03:04:05.678Z",
    level: "info",
    logger: "shop",
    msg: 'a "b"=c',
    seq: "7",
    "source.file": "a.ts",
    "source.line": "3",
    "user.id": "1",
    "user.tags": '["a b"]',
    empty: "",
    none: "{}",
    ok: true,
  });
});

test("logfmtFormat gives any printable text back through the parser, whatever its key", () => {
  const property = fc.property(fc.string(), fc.string({ unit: "grapheme" }), (key, text) => {
    const values = Object.values(logfmt.parse(pairs({ [`k${key}`]: `${key}.${text}` })));
    assertEquals(values, [`${key}.${text}`]);
  });
  fc.assert(property, { seed: 4, numRuns: 300 });
});

test("logfmtFormat keeps apart keys that flatten or clean up to the same text", () => {
  assertEquals(
    pairs({ a: { b: 1 }, "a.b": 2, "a.b_2": 3, "x y": 4, "x=y": 5, "x\ny": 6, "": 7 }),
    "a.b=1 a.b_2=2 a.b_2_2=3 x_y=4 x_y_2=5 x%0Ay=6 _=7",
  );
  assertEquals(pairs({ a: null, b: "null" }), 'a=null b="null"');
});

test("logfmtFormat lets no field pass for a flattened standard key", () => {
  assertEquals(pairs({ "source.file": "x" }), "fields.source.file=x");
  const format = logfmtFormat({ keys: { ...keys, backtrace: "log.replayed" } });
  const record = sampleRecord({ fields: { log: { replayed: true } } });
  assertEquals(format(record), "fields.log.replayed=true");
});

test("logfmtFormat does not repeat a long key for each leaf below it", () => {
  const leaves = Object.fromEntries(Array.from({ length: 1000 }, (_, i) => [`k${i}`, i]));
  assert(pairs({ ["x".repeat(30_000)]: leaves }).length < 50_000);
});
