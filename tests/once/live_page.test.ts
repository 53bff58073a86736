import { Buffer } from "node:buffer";
import { after } from "node:test";
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { build } from "esbuild";
import { launchBrowser, listen } from "../support/browser.ts";
import { ROOT, sleep, test, until } from "../support/harness.ts";

// The page is served from a minified bundle, as a user's would be.
const { outputFiles } = await build({
  absWorkingDir: ROOT,
  entryPoints: ["mod.ts"],
  bundle: true,
  minify: true,
  keepNames: true,
  format: "esm",
  write: false,
});
const bundle = Buffer.from(outputFiles[0].contents).toString("base64");
const { createLogger, liveTail } = await import(`data:text/javascript;base64,${bundle}`);

let browser;
after(() => browser?.close());

/** Declares a test on a page that is connected, and fails it on any error in the page. */
function pageTest(name, fn) {
  test(`the live page ${name}`, async ({ defer }) => {
    const log = createLogger({ name: "shop", sinks: [] });
    const state = { tail: liveTail(log, { authorize: "token" }) };
    const server = await listen((request) =>
      new URL(request.url).pathname === "/ops/deep/logs"
        ? state.tail(request)
        : new Response("", { status: 404 })
    );
    defer(server.stop);
    browser ??= await launchBrowser();
    const page = await browser.newPage();
    defer(() => page.close());
    const errors = [];
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("console", (line) => /Policy|Trusted/.test(line.text()) && errors.push(line.text()));
    log.debug("history");
    await page.goto(`${server.origin.replace("//", "//any:token@")}/ops/deep/logs`);
    const shown = () => page.locator(".message").allTextContents();
    const shows = (...expected) =>
      until(async () => `${await shown()}` === `${expected}`)
        .catch(async () => assertEquals(await shown(), expected));
    await shows("history");
    await fn({ log, page, server, state, shown, shows });
    assertEquals(errors, []);
  }, { needs: ["chromium"] });
}

pageTest("follows the log, and filters by level, name and text", async ({ log, page, shows }) => {
  log.child("db").warn("slow query", { table: "Orders" });
  log.info("a.*z");
  await shows("history", "slow query", "a.*z");
  await page.getByLabel("Least level").selectOption("info");
  await shows("slow query", "a.*z");
  await page.getByLabel("Logger name").fill("shop.db");
  await shows("slow query");
  await page.keyboard.press("Escape");
  await page.getByRole("searchbox", { name: "Search" }).fill(".*");
  await shows("a.*z");
  await page.getByRole("searchbox", { name: "Search" }).fill("orders");
  log.info("other");
  log.trace("more orders");
  await shows("slow query", "more orders");
});

pageTest(
  "pauses, opens a record and narrows to its request",
  async ({ log, page, shown, shows }) => {
    const [a, b] = [log.scope({ requestId: "a" }), log.scope({ requestId: "a2" })];
    a.debug("of a");
    b.debug("of b");
    a.error("failed", { err: new Error("outer", { cause: new Error("inner") }), cart: { n: 3 } });
    await shows("history", "of a", "of b", "failed");
    await page.getByRole("button", { name: "Pause" }).click();
    a.info("late");
    await page.getByRole("button", { name: "Resume · 1 new" }).waitFor();
    assertEquals((await shown()).at(-1), "failed");
    await page.getByText("failed").click();
    const details = await page.locator(".record").innerText();
    assertMatch(details, /Error: outer\n\s+at [^]*cause\nError: inner\n\s+at [^]*cart\nn\n3/);
    await page.locator("li.error .request").click();
    await shows("of a", "failed", "late");
    await page.getByRole("button", { name: "Request a" }).click();
    await shows("history", "of a", "of b", "failed", "late");
  },
);

pageTest("works by keyboard alone", async ({ log, page, shows }) => {
  log.info("first", { reqId: 1, rows: 5 });
  log.info("second");
  await shows("history", "first", "second");
  for (const key of ["ArrowUp", "ArrowUp", "Enter"]) await page.keyboard.press(key);
  assertStringIncludes(await page.locator("[open] .record").innerText(), "rows\n5");
  await page.keyboard.press("r");
  await shows("first");
  for (const key of ["Escape", "/", ..."sec"]) await page.keyboard.press(key);
  await shows("second");
  for (const key of ["Enter", "p"]) await page.keyboard.press(key);
  assertEquals(await page.locator("#pause").innerText(), "Resume");
});

pageTest("shows logged markup and control characters as text", async ({ log, page, shows }) => {
  const markup = `</script><img src=x onerror="document.title='ran'">`;
  const fields = { [markup]: markup, requestId: markup, err: new Error(markup) };
  log.child(markup).error(`${markup}\u202e\x1b`, fields);
  await shows("history", `${markup}\\u202e\\u001b`);
  await page.locator("li.error .request").click();
  await page.locator("li.error summary").click();
  assertStringIncludes(await page.locator(".record").innerText(), `${markup}\n${markup}`);
  assertEquals([await page.locator("img").count(), await page.title()], [0, "Live log"]);
});

pageTest(
  "carries on after a cut and after a refusal",
  async ({ log, page, server, state, shows }) => {
    server.hangUp();
    log.info("while cut off");
    await shows("history", "while cut off");
    const { tail } = state;
    state.tail = () => new Response("", { status: 503 });
    server.hangUp();
    await page.getByText("refused, retrying").waitFor();
    log.info("while refused");
    state.tail = tail;
    await shows("history", "while cut off", "while refused");
  },
);

pageTest("takes input during a flood, and bounds its list", async ({ log, page, shown }) => {
  const flood = (async () => {
    for (let n = 1; n <= 12_000; n++) {
      log.debug(`record ${n}`, { n });
      if (n % 100 === 0) await sleep(15);
    }
  })();
  await page.getByText(/500 shown of \d+,/).waitFor();
  await page.keyboard.press("p");
  const numbers = (await shown()).map((message) => Number(message.split(" ")[1]));
  assertEquals(numbers, Array.from({ length: 500 }, (_, index) => numbers[0] + index));
  await page.getByRole("button", { name: "Resume" }).click();
  await flood;
  await until(async () => (await shown())[0] === "record 11501");
  assertEquals((await shown()).at(-1), "record 12000");
  assertEquals(await page.locator("#count").innerText(), "500 shown of 10,000 kept");
  const { y } = await page.locator("li").last().boundingBox();
  assert(y < page.viewportSize().height, "The newest record is in view");
});

pageTest("follows the colour scheme, and fits a phone", async ({ log, page, shows }) => {
  const background = async (colorScheme) => {
    await page.emulateMedia({ colorScheme });
    return await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  };
  assertEquals([await background("light"), await background("dark")], [
    "rgb(255, 255, 255)",
    "rgb(20, 23, 21)",
  ]);
  await page.setViewportSize({ width: 360, height: 640 });
  log.info("long", { text: "x".repeat(2000), requestId: "r".repeat(128) });
  await shows("history", "long");
  await page.locator(".request").click();
  await page.locator("li.info summary").click();
  const overflow = (node) => node.scrollWidth - node.clientWidth;
  for (const part of ["html", "main"]) assertEquals(await page.locator(part).evaluate(overflow), 0);
});
