import { Buffer } from "node:buffer";
import { decode, decodeMulti, encode } from "@msgpack/msgpack";
import { assertEquals } from "@std/assert";
import { jsonFormat, msgpackFormat } from "../../mod.ts";
import { sampleRecord, test } from "../support/harness.ts";

test("msgpackFormat writes Fluentd's [name, seconds, map], with the keys of jsonFormat", () => {
  const record = sampleRecord({ fields: { user: { tags: ["é", null, 1.5, false] } } });
  const map = JSON.parse(jsonFormat()(record));
  assertEquals(decode(msgpackFormat()(record)), ["shop", 1767323045, map]);
});

test("msgpackFormat always has a tag", () => {
  assertEquals(decode(msgpackFormat()(sampleRecord({ name: "" })))[0], "app");
  assertEquals(decode(msgpackFormat({ tag: "web" })(sampleRecord()))[0], "web");
});

test("msgpackFormat matches the reference encoder on each side of every size boundary", () => {
  const around = (edges) => edges.flatMap((edge) => [edge - 1, edge, edge + 1]);
  const numbers = around([0, 5, 7, 8, 15, 16, 31, 32, 52].map((bits) => 2 ** bits));
  const sizes = around([1, 16, 32, 256, 65_536]);
  const values = [
    ...numbers.flatMap((number) => [number, -number || 0, number + 0.5]),
    ...[Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER, 1e300],
    ...sizes.flatMap((size) => ["x".repeat(size), "😀".repeat(size), Array(size).fill(true)]),
    ...sizes.map((length) => Object.fromEntries(Array.from({ length }, (_, i) => [`k${i}`, 0]))),
  ];
  const keys = { time: false, level: false, logger: false, msg: false, seq: false };
  const format = msgpackFormat({ keys });
  const hex = (bytes) => Buffer.from(bytes).toString("hex");
  for (const value of values) {
    const bytes = format(sampleRecord({ fields: { value } }));
    assertEquals(hex(bytes), hex(encode(["shop", 1767323045, { value }])));
  }
});

test("msgpackFormat's results do not share memory", () => {
  const outputs = ["a", "b"].map((message) => sampleRecord({ message })).map(msgpackFormat());
  assertEquals([...decodeMulti(Buffer.concat(outputs))].map((each) => each[2].msg), ["a", "b"]);
});

test("with eventTime, msgpackFormat keeps the fraction of a second in Fluentd's extension", () => {
  const timeOf = (time) => decode(msgpackFormat({ eventTime: true })(sampleRecord({ time })))[1];
  const { type, data } = timeOf(1767323045678.25);
  const bytes = Buffer.from(data);
  assertEquals([type, bytes.length], [0, 8]);
  assertEquals([bytes.readUInt32BE(0), bytes.readUInt32BE(4)], [1767323045, 678_250_000]);
  assertEquals([timeOf(-1500), timeOf(2 ** 32 * 1000)], [-2, 2 ** 32]);
});
