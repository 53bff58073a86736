import { fromDocs, SHOP, writeApp } from "./app.ts";
import { testFramework } from "./contract.ts";

const MAIN = `
  import { initTRPC, TRPCError } from "@trpc/server";
  const t = initTRPC.create();
  const router = t.router({
    order: t.procedure.input(String).query(({ input }) => findOrder(input)),
    ping: t.procedure.query(() => "pong"),
    secret: t.procedure.query(() => Promise.reject(new TRPCError({ code: "UNAUTHORIZED" }))),
  });
  ${fromDocs("tRPC", "./shop.ts")}
  import { serve } from "srvx";
  serve({ fetch: handler, hostname: process.env.HOST });`;

const input = (value) => `input=${encodeURIComponent(JSON.stringify(value))}`;

testFramework("tRPC", {
  prepare: () => writeApp("trpc", { "shop.ts": SHOP, "main.ts": MAIN }),
  typed: ["main.ts"],
  compilerOptions: { allowImportingTsExtensions: true },
  main: ["main.ts"],
  order: (id) => `/trpc/order?${input(id)}`,
  answers: {
    "/trpc/secret": 401,
    "/trpc/missing": 404,
    [`/trpc/ping,secret?batch=1&${input({})}`]: 207,
  },
  hidden: { [`/trpc/ping,order?batch=1&${input({ 1: "bad" })}`]: 207 },
});
