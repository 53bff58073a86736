// The package's manifests, and what a bundler makes of it.

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { build } from "esbuild";
import { ROOT, test } from "../../support/harness.ts";
import { BIN, run } from "../../support/processes.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");

test("the three manifests agree on name, version and exports", () => {
  const [deno, jsr, npm] = ["deno", "jsr", "package"].map((name) =>
    JSON.parse(read(`${name}.json`))
  );
  const sources = Object.entries(npm.exports).map(([name, { bun }]) => [name, bun]);
  const expected = [deno.name, deno.version, deno.exports];
  assertEquals([jsr.name, jsr.version, jsr.exports], expected);
  assertEquals([npm.name, npm.version, Object.fromEntries(sources)], expected);
  assertEquals(jsr.publish, deno.publish);
});

async function bundle(contents) {
  const stdin = { contents, resolveDir: ROOT };
  const result = await build({ stdin, bundle: true, minify: true, format: "esm", write: false });
  return result.outputFiles[0].text;
}

test("a bundle has the direct JSON encoder only if it has consoleSink or a file", async () => {
  const has = async (names) =>
    (await bundle(`export { ${names} } from "./mod.ts"`)).includes("setFloat64");
  const found = await Promise.all(
    ["createLogger", "createLogger, consoleSink", "fileSink"].map(has),
  );
  assertEquals(found, [false, true, true]);
});

test("a bundle of createLogger alone is at most 28 KiB, minified and gzipped", async () => {
  const { length } = gzipSync(await bundle('export { createLogger } from "./mod.ts"'), {
    level: 9,
  });
  assert(length <= 28 * 1024, `${length} bytes`);
});

test("a bundle, which lacks spelling, still frees the strings that records were cut from", async () => {
  const input = await bundle(`
    import { createLogger } from "./mod.ts";
    const log = createLogger({ sinks: [] });
    for (let i = 0; i < 200; i++) {
      const text = String(i).padEnd(500_000, "x").toUpperCase();
      log.debug(text.slice(0, 50), { start: text.slice(0, 100) });
    }
    await new Promise((resolve) => setTimeout(resolve, 20));
    log.debug("later");
    gc();
    console.log(JSON.stringify([process.memoryUsage().heapUsed / 1e6, log.recent()[0]]));`);
  const { stdout, stderr } = await run([BIN.node, "--expose-gc", "--input-type=module"], { input });
  assertEquals(stderr, "");
  const [megabytes, { message, fields }] = JSON.parse(stdout);
  assertEquals([message, fields.start], ["0".padEnd(50, "X"), "0".padEnd(100, "X")]);
  assert(megabytes < 30, `${megabytes} MB`);
});

test("a bundle that does not import the recorder has none of it", async () => {
  async function partsOf(name) {
    const stdin = { contents: `export { ${name} } from "./mod.ts";`, resolveDir: ROOT };
    const { metafile } = await build({
      stdin,
      bundle: true,
      format: "esm",
      write: false,
      metafile: true,
    });
    return Object.entries(Object.values(metafile.outputs)[0].inputs)
      .filter(([path, { bytesInOutput }]) =>
        /recorder|mapping|presence/.test(path) && bytesInOutput > 0
      );
  }
  assertEquals(await partsOf("createLogger, fileSink, logRequests"), []);
  assert((await partsOf("flightRecorder")).length > 0);
});
