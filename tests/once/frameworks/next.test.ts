import { assertEquals } from "@std/assert";
import { messages, ROOT } from "../../support/harness.ts";
import { fromDocs, runTool, SHOP, tool, writeApp } from "./app.ts";
import { testFramework, visit } from "./contract.ts";

const ACCEPTED = "export const GET = () => new Response(null, { status: 202 });";

const FILES = {
  "next.config.js": `export default {
    turbopack: { root: ${JSON.stringify(ROOT)} },
    typescript: { ignoreBuildErrors: true },
    experimental: { cpus: 1, authInterrupts: true, turbopackMinify: false },
  };`,
  "shop.ts": SHOP,
  "app/orders/[id]/route.ts": `${fromDocs("Next.js", "../../../shop")}
    import { notFound, redirect, unauthorized } from "next/navigation";
    async function getOrder(id: string) {
      if (id === "old") redirect("/");
      if (id === "private") unauthorized();
      if (id === "gone") notFound();
      return await findOrder(id);
    }`,
  "app/guarded/[id]/route.js": ACCEPTED,
  "app/open/route.js": ACCEPTED,
  "middleware.ts": `${fromDocs("Next.js", "./shop", 1)}
    import { NextResponse } from "next/server";
    export const config = { matcher: "/guarded/:id" };
    async function guard({ nextUrl }: NextRequest) {
      const id = nextUrl.pathname.split("/")[2];
      if (id === "old") return NextResponse.redirect(new URL("/", nextUrl));
      if (id === "private") return new Response(null, { status: 401 });
      if (id === "next") return NextResponse.next();
      if (id === "alias") return NextResponse.rewrite(new URL("/open", nextUrl));
      if (id === "none") return;
      return new Response(await findOrder(id));
    }`,
};

let built;

const SHARED = {
  prepare: () =>
    built ??= (async () => {
      const folder = writeApp("next", FILES);
      await runTool(folder, "next", "build");
      return folder;
    })(),
  main: [tool("next"), "start", "--hostname", "127.0.0.1"],
};

testFramework("a route handler of Next.js", {
  ...SHARED,
  typed: ["app/orders/[id]/route.ts"],
  answers: { "/orders/old": 307, "/orders/private": 401, "/orders/gone": 404 },
});

testFramework("the middleware of Next.js", {
  ...SHARED,
  typed: ["middleware.ts"],
  runtimes: ["node"],
  order: (id) => `/guarded/${id}`,
  answers: { "/guarded/old": 307, "/guarded/private": 401 },
  async checkMore(server) {
    // A request that is let through has no status.
    for (const id of ["next", "alias", "none"]) {
      const visited = await visit(server, `/guarded/${id}`);
      const records = await visited.records();
      assertEquals([visited.response.status, messages(records), records[0].status], [202, [
        "request",
      ], undefined]);
    }
  },
});
