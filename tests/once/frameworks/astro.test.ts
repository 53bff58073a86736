import { fromDocs, runTool, SHOP, writeApp } from "./app.ts";
import { assertStreamedPage, testFramework } from "./contract.ts";

const page = (script, markup = "") => `---\n${script}\n---\n${markup}`;

const FILES = {
  "astro.config.js": `
    import node from "@astrojs/node";
    export default { output: "server", adapter: node({ mode: "standalone" }) };`,
  "src/shop.ts": SHOP,
  "src/middleware.ts": fromDocs("Astro", "./shop"),
  "src/Order.astro": page(
    `import { findOrder } from "./shop";`,
    "{await findOrder(Astro.props.id)}",
  ),
  "src/pages/orders/[id].astro": page(
    `import { findOrder } from "../../shop";\nconst order = await findOrder(Astro.params.id);`,
    "{order}",
  ),
  "src/pages/streamed.astro": page(
    `import Order from "../Order.astro";\nAstro.cookies.set("a", "1");`,
    `<h1>Order</h1><Order id={Astro.url.searchParams.get("id")} />`,
  ),
  "src/pages/old.astro": page(`return Astro.redirect("/");`),
  "src/pages/private.astro": page("return new Response(null, { status: 401 });"),
  "src/pages/gone.astro": page("return new Response(null, { status: 404 });"),
  "src/pages/alias.astro": page(`return Astro.rewrite("/orders/7");`),
  "src/pages/about.astro": page("export const prerender = true;", "about"),
  "src/pages/404.astro": "missing",
  "src/pages/500.astro": "sorry",
};

testFramework("Astro", {
  async prepare() {
    const folder = writeApp("astro", FILES);
    await runTool(folder, "astro", "build");
    return folder;
  },
  typed: ["src/middleware.ts"],
  compilerOptions: { types: ["node", "astro/client"] },
  main: ["dist/server/entry.mjs"],
  route: "/orders/[id]",
  answers: { "/old": 302, "/private": 401, "/missing": 404, "/gone": 404, "/alias": 200 },
  hidden: { "/streamed?id=bad": 200 },
  checkMore: assertStreamedPage,
});
