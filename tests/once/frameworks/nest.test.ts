import { checkTypes, fromDocs, SHOP, writeApp } from "./app.ts";
import { testFramework } from "./contract.ts";

const MAIN = `
  import { Controller, Get, Module, Param, Redirect, UnauthorizedException, UseGuards } from "@nestjs/common";
  import { NestFactory } from "@nestjs/core";

  const refuse = { canActivate(): boolean { throw new UnauthorizedException(); } };

  @Controller()
  class Orders {
    @Get("orders/:id") order(@Param("id") id: string) { return findOrder(id); }
    @Get("old") @Redirect("/") old() {}
    @Get("private") @UseGuards(refuse) secret() {}
  }

  @Module({ controllers: [Orders] })
  class AppModule {}

  ${fromDocs("NestJS", "./shop.js")}
  await app.listen(Number(process.env.PORT), process.env.HOST!);`;

const compilerOptions = { experimentalDecorators: true, emitDecoratorMetadata: true };

testFramework("NestJS", {
  async prepare() {
    const folder = writeApp("nest", { "shop.ts": SHOP, "main.ts": MAIN });
    await checkTypes(folder, ["main.ts"], { ...compilerOptions, noEmit: false, noCheck: true });
    return folder;
  },
  typed: ["main.ts"],
  compilerOptions,
  main: ["main.js"],
  route: "/orders/:id",
  answers: { "/old": 302, "/private": 401, "/missing": 404 },
});
