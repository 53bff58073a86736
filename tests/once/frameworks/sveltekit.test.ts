import { assertEquals } from "@std/assert";
import { fromDocs, runTool, SHOP, writeApp } from "./app.ts";
import { assertStreamedPage, testFramework, visit } from "./contract.ts";

const load = (body) => `
  import { error, redirect } from "@sveltejs/kit";
  import { findOrder } from "../../shop";
  export const load = async ({ url, cookies }) => (${body});`;

const FILES = {
  "vite.config.js": `
    import adapter from "@sveltejs/adapter-node";
    import { sveltekit } from "@sveltejs/kit/vite";
    export default { plugins: [sveltekit({ adapter: adapter({ precompress: false }) })] };`,
  "src/app.html":
    "<html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>",
  "src/shop.ts": SHOP,
  "src/logging.ts": fromDocs("SvelteKit", "./shop"),
  "src/hooks.server.js": `
    import { error, redirect } from "@sveltejs/kit";
    import { sequence } from "@sveltejs/kit/hooks";
    import * as logging from "./logging";
    export const { handleError } = logging;
    export const handle = sequence(logging.handle, ({ event, resolve }) => {
      if (event.url.pathname === "/guard/login") redirect(303, "/");
      if (event.url.pathname === "/guard/refuse") error(401);
      return resolve(event);
    });`,
  "src/routes/orders/[id]/+page.server.js": `
    import { findOrder } from "../../../shop";
    export const load = async ({ params }) => ({ order: await findOrder(params.id) });`,
  "src/routes/orders/[id]/+page.svelte": "<script>let { data } = $props();</script>{data.order}",
  "src/routes/old/+page.server.js": load(`redirect(307, "/")`),
  "src/routes/private/+page.server.js": load("error(401)"),
  "src/routes/streamed/+page.server.js": load(
    `cookies.set("a", "1", { path: "/" }), { late: findOrder(url.searchParams.get("id")) }`,
  ),
  "src/routes/down/+page.server.js": load(
    `await findOrder("bad").catch(({ message }) => error(503, message))`,
  ),
  "src/routes/streamed/+page.svelte": "streamed",
};

testFramework("SvelteKit", {
  async prepare() {
    const folder = writeApp("sveltekit", FILES);
    await runTool(folder, "vite", "build");
    return folder;
  },
  typed: ["src/logging.ts"],
  main: ["build/index.js"],
  route: "/orders/[id]",
  answers: {
    "/old": 307,
    "/private": 401,
    "/missing": 404,
    "/guard/login": 303,
    "/guard/refuse": 401,
  },
  hidden: { "/orders/bad/__data.json": 200, "/down/__data.json": 200, "/streamed?id=bad": 200 },
  async checkMore(server) {
    await assertStreamedPage(server);
    const data = await visit(server, "/guard/login/__data.json");
    assertEquals([data.response.status, (await data.records())[0].status], [200, 303]);
  },
});
