import { assert, assertEquals } from "@std/assert";
import { CANARY, FAULTS } from "../../support/clients.ts";
import { test } from "../../support/harness.ts";
import { MODES, startWorker } from "../../support/workerd.ts";

const WORKER = `import { createLogger } from "@treering/log";
  export default {
    async fetch(request) {
      const { urls, timeout } = await request.json();
      const values = [new ErrorEvent("error", { message: "lost", error: new RangeError("far") })];
      for (const url of urls) {
        await fetch(url, { signal: AbortSignal.timeout(timeout) }).catch((e) => values.push(e));
      }
      const records = [];
      createLogger({ sinks: [(record) => void records.push(record)] }).info("m", { values });
      return Response.json({ forms: records[0].fields.values, raw: values.map((v) => v.message) });
    },
  };`;

for (const [mode, options] of Object.entries(MODES)) {
  test(`a Worker ${mode} shows its fetch errors and events, and no secret`, async ({ defer }) => {
    const worker = await startWorker(WORKER, options);
    defer(worker.stop);
    const urls = [`http://ada:${CANARY}@127.0.0.1:no-port/?api_key=${CANARY}`];
    for (const start of Object.values(FAULTS)) {
      urls.push(`http://127.0.0.1:${await start(defer)}/?api_key=${CANARY}`);
    }
    const body = JSON.stringify({ urls, timeout: 300 });
    const { forms, raw } = await (await worker.fetch("/", { method: "POST", body })).json();
    assert(raw[1].includes(CANARY) && !JSON.stringify(forms).includes(CANARY));
    assertEquals(
      forms.map((form) => form.message),
      raw.map((message) => message.replaceAll(CANARY, "[Redacted]")),
    );
    assertEquals([forms.length, forms[0].type, forms[0].error.name], [5, "error", "RangeError"]);
  });
}

const RPC_WORKER = `import { createLogger } from "@treering/log";
  import { RpcStub, RpcTarget, WorkerEntrypoint } from "cloudflare:workers";
  class Cart extends RpcTarget {}
  export class Shop extends WorkerEntrypoint {
    cart() {
      return new Cart();
    }
  }
  export default {
    async fetch(_request, { SHOP }) {
      const records = [];
      const log = createLogger({ sinks: [(record) => void records.push(record)] });
      log.info("m", { service: SHOP, returned: await SHOP.cart(), made: new RpcStub(new Cart()) });
      log.info("m", SHOP);
      return Response.json(records.map((record) => record.fields));
    },
  };`;

test("a Worker shows an RPC stub by its kind", async ({ defer }) => {
  const worker = await startWorker(RPC_WORKER, {
    ...MODES["with Node compatibility"],
    name: "shop",
    serviceBindings: { SHOP: { name: "shop", entrypoint: "Shop" } },
  });
  defer(worker.stop);
  assertEquals(await (await worker.fetch("/")).json(), [
    { service: "[Fetcher]", returned: "[JsRpcStub]", made: "[JsRpcStub]" },
    { value: "[Fetcher]" },
  ]);
});
