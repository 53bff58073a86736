// Platforms that collect `console`, and runtimes that cannot load `node:*` modules on demand.

import { createContext, runInContext } from "node:vm";
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { build } from "esbuild";
import { messages, parseLines, ROOT, test } from "../../support/harness.ts";
import { HOST, httpPeer } from "../../support/peers.ts";
import { program, quote, run, RUNTIMES } from "../../support/processes.ts";

function failing({ createLogger, consoleSink }, to) {
  const log = createLogger(to ? { sinks: [consoleSink({ to })] } : {});
  log.debug("kept");
  log.error("failed");
  console.log("the end");
}

/** Runs `command` under Deno's own OpenTelemetry, and gives the messages that it exported. */
async function exported(defer, command) {
  const peer = await httpPeer(defer);
  const env = {
    OTEL_DENO: "true",
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://${HOST}:${peer.port}`,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    NO_COLOR: undefined,
    TERM: "xterm",
  };
  const { stdout } = await run(command, { env });
  const lines = peer.requests.filter(({ url }) => url === "/v1/logs")
    .flatMap(({ body }) => JSON.parse(body).resourceLogs)
    .flatMap(({ scopeLogs }) => scopeLogs)
    .flatMap(({ logRecords }) => logRecords)
    .map(({ severityText, body }) => [severityText, body.stringValue.trim()]);
  assertEquals(lines.pop(), ["INFO", "the end"]);
  return { lines, stdout };
}

for (const flags of [["-A"], []]) {
  test(`OTEL_DENO exports the default sink's records, with flags [${flags}]`, async ({ defer }) => {
    const { lines } = await exported(defer, program(failing, "", { runtime: "deno", flags }));
    const records = lines.map(([, line]) => JSON.parse(line));
    assertEquals(messages(records), ["*kept", "failed"]);
    assertEquals(lines.map(([severity]) => severity), ["INFO", "ERROR"]);
  });
}

test("OTEL_DENO on a terminal brings no prompt, and exports no colour", async ({ defer }) => {
  const command = quote(program(failing, "", { runtime: "deno", flags: [] }));
  const { lines, stdout } = await exported(defer, ["script", "-qec", command, "/dev/null"]);
  assertEquals(lines.map(([, line]) => line.slice(13)), ["↳ DEBUG kept", "  ERROR failed"]);
  assert(!stdout.includes("Deno requests"), stdout);
}, { needs: ["script"] });

test("OTEL_DENO exports the default tree's records before it is configured", async ({ defer }) => {
  const main = ({ getLogger }) => {
    getLogger("db").warn("slow");
    console.log("the end");
  };
  const { lines } = await exported(defer, program(main, "", { runtime: "deno" }));
  assertEquals(lines.map(([severity, line]) => [severity, JSON.parse(line).msg]), [[
    "WARN",
    "slow",
  ]]);
});

test("OTEL_DENO leaves a sink that names its descriptor alone", async ({ defer }) => {
  const { lines, stdout } = await exported(defer, program(failing, "stdout", { runtime: "deno" }));
  assertEquals(lines, []);
  assertStringIncludes(stdout, '"msg":"failed"');
});

test("on Deno Deploy text goes to console, and bytes still go to stdout", async () => {
  const main = ({ createLogger, consoleSink }) => {
    console.info = (line) => console.log("console", JSON.parse(line).msg);
    const binary = consoleSink({ format: () => new Uint8Array([98, 10]) });
    createLogger({ sinks: [consoleSink(), binary] }).info("a");
  };
  const printed = async (runtime, env) =>
    (await run(program(main, 0, { runtime }), { env })).stdout;
  assertEquals(await printed("deno", { DENO_DEPLOY: "true" }), "console a\nb\n");
  assertEquals(await printed("deno", { DENO_DEPLOYMENT_ID: "7" }), "console a\nb\n");
  assertMatch(await printed("deno", {}), /^\{.*\}\nb\n$/);
  assertMatch(await printed("node", { DENO_DEPLOY: "true", OTEL_DENO: "true" }), /^\{.*\}\nb\n$/);
});

test("on Deno Deploy a format in the configuration leaves the records in console", async () => {
  const main = ({ createLogger, configFromEnv }) => {
    console.info = (line) => console.log("console", line.slice(0, 4));
    createLogger(configFromEnv()).info("a");
  };
  const printed = async (env) =>
    (await run(program(main, 0, { runtime: "deno" }), { env: { DENO_DEPLOY: "true", ...env } }))
      .stdout;
  assertEquals(await printed({ LOG_FORMAT: "json" }), 'console {"ti\n');
  assertEquals(await printed({ LOG_FORMAT: "logfmt" }), "console time\n");
  assertMatch(await printed({ LOG_FORMAT: "json", LOG_OUTPUT: "stdout" }), /^\{"time"/);
});

for (const runtime of RUNTIMES) {
  test(`${runtime} with no getBuiltinModule: one warning, and fileSink names the cause`, async ({ dir }) => {
    const main = async ({ createLogger, fileSink, logRequests }, { path, given }) => {
      const { AsyncLocalStorage } = await import("node:async_hooks");
      process.getBuiltinModule = undefined;
      const context = given ? new AsyncLocalStorage() : undefined;
      for (const log of [createLogger({ context }), createLogger({ context })]) {
        log.scope().run((scope) => scope.info("in a scope"));
        logRequests(log, () => new Response());
      }
      try {
        fileSink(path);
      } catch (error) {
        createLogger().info(error.message);
      }
    };
    const path = `${dir}/app.log`;
    const cause = `${runtime} [\\d.]+ has no process.getBuiltinModule; use ${runtime} \\d`;
    const { stdout, stderr } = await run(program(main, { path }, { runtime }));
    assertMatch(stderr, new RegExp(`^treering: Scopes are not ambient.*: ${cause}.*\n$`, "i"));
    const [first, second, refusal] = messages(parseLines(stdout));
    assertEquals([first, second], ["in a scope", "in a scope"]);
    assertMatch(refusal, new RegExp(`^Cannot open ".*app.log": ${cause}`, "i"));
    assertEquals((await run(program(main, { path, given: true }, { runtime }))).stderr, "");
  });
}

test("where there is no runtime to blame, as in a browser, scopes bring no warning", async () => {
  const contents = `import { createLogger } from "./mod.ts";
    createLogger().scope().run((scope) => scope.warn("mine"));`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    write: false,
  });
  const lines = [];
  const print = (line) => lines.push(line);
  // The `process` that bundlers supply.
  const globals = { TextEncoder, TextDecoder, performance, process: { env: {}, versions: {} } };
  runInContext(
    outputFiles[0].text,
    createContext({ ...globals, console: { warn: print, error: print } }),
  );
  assertEquals(messages(parseLines(lines.join("\n"))), ["mine"]);
});
