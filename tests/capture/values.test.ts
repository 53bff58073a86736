import { createServer, get } from "node:http";
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { collecting, test } from "../support/harness.ts";

function captured(value, options) {
  const { log, records, errors } = collecting(options);
  log.info("m", { value });
  assertEquals(errors, []);
  return records[0].fields.value;
}

test("capture keeps an error's name, message, stack and own properties, wherever it is", () => {
  const deep = Object.assign(new RangeError("deep"), { code: "E_DEEP" });
  const [[inArray], frozen, dom] = captured([
    [deep],
    Object.freeze(Object.assign(new TypeError("frozen"), { id: 4 })),
    new DOMException("gone", "AbortError"),
  ]);
  assertEquals(inArray, { name: "RangeError", message: "deep", stack: deep.stack, code: "E_DEEP" });
  assertEquals([frozen.name, frozen.message, frozen.id], ["TypeError", "frozen", 4]);
  assertStringIncludes(frozen.stack, "values.test");
  assertEquals([dom.name, dom.message], ["AbortError", "gone"]);
});

test("capture keeps causes and aggregates, and marks a loop", () => {
  const cause = (message, inner) => new Error(message, { cause: inner });
  const chain = captured(cause("a", cause("b", cause("c", cause("d", "text")))));
  assertEquals([chain.cause.message, chain.cause.cause.cause.message], ["b", "d"]);
  assertEquals(chain.cause.cause.cause.cause, "text");
  const loop = new Error("loop");
  loop.cause = loop;
  assertEquals(captured(loop).cause, "[Circular]");
  const all = captured(new AggregateError([new Error("x"), 2], "all"));
  assertEquals([all.name, all.errors[0].message, all.errors[1]], ["AggregateError", "x", 2]);
});

test("capture marks only true cycles", () => {
  const x = { n: 1 };
  const value = { a: x, b: x, list: [], map: new Map() };
  value.list.push(value);
  value.map.set("self", value.map);
  assertEquals(captured(value), { a: x, b: x, list: ["[Circular]"], map: { self: "[Circular]" } });
});

test("a value that throws becomes a placeholder, and its neighbours survive", () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const fail = () => {
    throw new Error("no");
  };
  const hostile = () => {
    throw proxy;
  };
  const value = captured({
    get getter() {
      return fail();
    },
    json: { toJSON: fail },
    proxy,
    keys: new Proxy({}, { ownKeys: fail }),
    worse: { toJSON: hostile },
    items: Object.defineProperty([1, 2], 0, { get: fail }),
    ok: 1,
  });
  assertMatch(value.proxy, /^\[Thrown: .+\]$/);
  assertEquals({ ...value, proxy: "" }, {
    getter: "[Thrown: no]",
    json: "[Thrown: no]",
    proxy: "",
    keys: "[Thrown: no]",
    worse: "[Thrown: unknown error]",
    items: ["[Thrown: no]", 2],
    ok: 1,
  });
  const { log, records } = collecting();
  log.info("as data", proxy);
  log.info(proxy);
  log.info(fail, fail);
  log.info("lazily", () => proxy);
  assertEquals(records.map((record) => /^\[Thrown/.test(record.fields.value)), [
    true,
    true,
    true,
    true,
  ]);
});

test("web objects show their method, URL, status and headers, masked and unread", async () => {
  const headers = { authorization: "Bearer x", accept: "*/*" };
  const shown = { accept: "*/*", authorization: "[Redacted]" };
  const request = new Request("https://shop.example/pay?token=t&a=1", {
    method: "POST",
    headers,
    body: new TextEncoder().encode("body"),
  });
  const response = new Response(null, { status: 404, headers: { "set-cookie": "s=1" } });
  assertEquals(captured([new Headers(headers), request, response]), [shown, {
    method: "POST",
    url: "https://shop.example/pay?token=[Redacted]&a=1",
    headers: shown,
  }, { status: 404, headers: { "set-cookie": "[Redacted]" } }]);
  assertEquals(await request.text(), "body");
});

test("Node's HTTP messages do not show their raw headers", async ({ defer }) => {
  let incoming;
  const server = createServer((request, response) => {
    incoming = captured(request);
    response.end();
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  defer(() => server.close());
  const headers = { authorization: "hunter2", connection: "close" };
  const outgoing = get(`http://127.0.0.1:${server.address().port}/a?token=hunter2`, { headers });
  await new Promise((resolve) => outgoing.on("response", (r) => r.resume().on("end", resolve)));
  assertEquals([incoming.method, incoming.url], ["GET", "/a?token=[Redacted]"]);
  assert(!JSON.stringify([incoming, captured(outgoing)]).includes("hunter2"));
});

test("every other kind of value gets a readable form", () => {
  class Point {
    x = 1;
    getHeaders() {}
  }
  const forms = [
    [10n ** 20n, "100000000000000000000"],
    [[NaN, Infinity, -Infinity, -0], ["NaN", "Infinity", "-Infinity", 0]],
    [new Date(0), "1970-01-01T00:00:00.000Z"],
    [new Date(NaN), "Invalid Date"],
    [new URL("https://a.example/b"), "https://a.example/b"],
    [new URLSearchParams("a=1&token=2"), "?a=1&token=[Redacted]"],
    [/a+/gi, "/a+/gi"],
    [new Map([["a", 1]]), { a: 1 }],
    [new Map([[1, "n"], ["1", "s"], [{ k: 1 }, 2]]), [[1, "n"], ["1", "s"], [{
      k: 1,
    }, 2]]],
    [new Set([1, "a"]), [1, "a"]],
    [new Uint8Array([1, 255]), "[Uint8Array 2 bytes]"],
    [new ArrayBuffer(99), "[ArrayBuffer 99 bytes]"],
    [{ toJSON: () => ({ a: new Date(0) }) }, { a: "1970-01-01T00:00:00.000Z" }],
    [{ toJSON: () => new Set([1]) }, [1]],
    [{ toJSON: "data", constructor: 1 }, { toJSON: "data", constructor: 1 }],
    [new Point(), { x: 1 }],
    [Object.create({ inherited: 1 }), {}],
    [[undefined, Symbol("s"), Math.max], [null, "Symbol(s)", "[Function max]"]],
    [{ gone: undefined, [Symbol("s")]: 1 }, {}],
    [[Object("s"), Object(1), Promise.resolve()], ["s", "1", "[Promise]"]],
    [{ "k\ud800": "v\udc00" }, { "k\ufffd": "v\ufffd" }],
  ];
  for (const [value, form] of forms) assertEquals(captured(value), form);
});

test("any key is just data", () => {
  const text = '{"__proto__":{"polluted":1},"constructor":2,"hasOwnProperty":3,"":4}';
  const { log, records } = collecting({ fields: JSON.parse(text) });
  log.info("bound");
  log.info("called", JSON.parse(text));
  log.child(JSON.parse(text)).info("nested", { inner: JSON.parse(text) });
  const shown = [records[0].fields, records[1].fields, records[2].fields.inner];
  assertEquals(shown.map((fields) => JSON.stringify(fields)), [text, text, text]);
  assertEquals([{}.polluted, records[1].fields.polluted], [undefined, undefined]);
});

test("a getter that logs disturbs neither record, and one that always does is stopped", () => {
  const { log, records, errors } = collecting();
  log.info("outer", {
    a: 1,
    get b() {
      log.info("inner", { c: 3 });
      return 2;
    },
  });
  assertEquals(records.map((record) => record.fields), [{ c: 3 }, { a: 1, b: 2 }]);
  const endless = { toJSON: () => log.info("again", { endless }) };
  log.info("start", { endless });
  assertEquals([records.at(-1).message, errors.length], ["start", 1]);
});

test("limits cut depth, entries and strings, each with a mark", () => {
  const limits = { depth: 2, entries: 3, stringLength: 20 };
  const five = [1, 2, 3, 4, 5];
  const pairs = five.map((n) => [`k${n}`, n]);
  const cutObject = { k1: 1, k2: 2, "…": "[Truncated: 3 more]" };
  const cases = [
    [{ a: { b: { c: 1 } } }, { a: { b: "[Truncated]" } }],
    [five, [1, 2, "[Truncated: 3 more]"]],
    [new Set(five), [1, 2, "[Truncated: 3 more]"]],
    [Object.fromEntries(pairs), cutObject],
    [new Map(pairs), cutObject],
    [[1, 2, 3], [1, 2, 3]],
    ["x".repeat(20), "x".repeat(20)],
    ["x".repeat(21), "xxxxxxxx…[Truncated]"],
    [`x${"😀".repeat(20)}`, "x😀😀😀\ufffd…[Truncated]"],
  ];
  for (const [value, form] of cases) {
    assertEquals(captured(value, { limits }), form);
    assertEquals(captured(value, { limits, transform: (record) => ({ ...record }) }), form);
  }
});

test("the default limits are depth 32, 1,000 entries, 32,768 characters and 256 KiB", () => {
  let nested = "end";
  for (let i = 0; i < 32; i++) nested = [nested];
  assertEquals(captured(nested).flat(99), ["end"]);
  assertEquals(captured([nested]).flat(99), ["[Truncated]"]);
  assertEquals(captured(new Array(1e9))[999], "[Truncated: 999999001 more]");
  assertEquals(captured("x".repeat(1e6)).length, 32_768);
  for (const character of ["x", "\x01", "€"]) {
    const text = JSON.stringify(captured(Array(500).fill(character.repeat(30_000))));
    const bytes = new TextEncoder().encode(text).length;
    assert(bytes <= 262_144 && bytes > 230_000, `${bytes} bytes`);
    assertMatch(text, /\[Truncated: \d+ more\]/);
  }
});

test("the work on a value is bounded by the limits", () => {
  let reads = 0;
  const endless = () => ({
    get left() {
      return reads++, endless();
    },
    get right() {
      return reads++, endless();
    },
  });
  captured(endless());
  assert(reads < 100_000, `${reads} reads`);
});
