import { fromDocs, SHOP, writeApp } from "./app.ts";
import { testFramework } from "./contract.ts";

const MAIN = `
  import { Readable } from "node:stream";
  import Router from "@koa/router";
  import Koa from "koa";
  ${fromDocs("Koa", "./shop.ts")}
  async function* rows(order: Promise<string>) {
    yield "first";
    yield await order;
  }
  const router = new Router()
    .get("/orders/:id", async (ctx) => ctx.body = await findOrder(ctx.params.id))
    .get("/old", (ctx) => ctx.redirect("/"))
    .get("/private", (ctx) => ctx.throw(401))
    .get("/rows", (ctx) => ctx.body = Readable.from(rows(findOrder("bad"))));
  app.use(router.routes()).listen(Number(process.env.PORT), process.env.HOST);`;

testFramework("Koa", {
  prepare: () => writeApp("koa", { "shop.ts": SHOP, "main.ts": MAIN }),
  typed: ["main.ts"],
  compilerOptions: { allowImportingTsExtensions: true },
  main: ["main.ts"],
  route: "/orders/:id",
  answers: { "/old": 302, "/private": 401, "/missing": 404 },
  hidden: { "/rows": 200 },
});
