// The whole programs in the docs that `deno test --doc` cannot run, each from its page's own text.

import { assertEquals } from "@std/assert";
import { messages, parseLines, test, until } from "../../support/harness.ts";
import { freePort } from "../../support/peers.ts";
import { RUNTIMES, start } from "../../support/processes.ts";
import { commandFor, runCode, snippet } from "../../support/snippets.ts";

for (const runtime of RUNTIMES) {
  test(`on ${runtime}, the recorder's program reports its first run in its second`, async (t) => {
    const code = snippet("recorder.md", "The flight recorder");
    const first = await runCode(runtime, code, { cwd: t.dir });
    const second = await runCode(runtime, code, { cwd: t.dir });
    assertEquals([first.stdout, first.signal], ["", "SIGKILL"]);
    assertEquals(messages(parseLines(second.stdout)), ["*loading rows", "previous run died"]);
  });

  test(`on ${runtime}, a bound callback logs into the request that made it`, async () => {
    const code = snippet("troubleshooting.md", "A backtrace has another request's lines");
    const { stdout } = await runCode(runtime, code);
    assertEquals(parseLines(stdout).map(({ requestId }) => requestId), ["a"]);
  });
}

test("the live page's program shows a kept record to whoever has the token", async ({ defer }) => {
  const port = await freePort();
  const code = snippet("live_page.md", "The live page").replace("8000", port);
  const server = start(await commandFor("deno", code), { env: { TAIL_TOKEN: "letmein" } });
  defer(() => server.stop());
  await until(() => server.stderr.includes("Listening"));
  const get = (path, headers) => fetch(`http://127.0.0.1:${port}${path}`, { headers });
  assertEquals(await (await get("/")).text(), "hello\n");
  assertEquals((await get("/logs?limit=1")).status, 401);
  const response = await get("/logs?limit=1", { authorization: `Basic ${btoa("any:letmein")}` });
  assertEquals(messages(parseLines((await response.text()).trim() + "\n")), ["saying hello"]);
});
