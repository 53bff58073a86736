// The real Chromium, and a server for it to visit.

import { createServer } from "node:http";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { chromium } from "playwright-core";
import { which } from "../../support/harness.ts";

export function launchBrowser() {
  return chromium.launch({
    executablePath: which("chromium"),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
    ],
  });
}

/** Serves a fetch handler from this process. `hangUp` cuts the open connections. */
export async function listen(handler) {
  const server = createServer(async ({ url, method, headers }, outgoing) => {
    const request = new Request(`http://${headers.host}${url}`, { method, headers });
    const response = await handler(request);
    outgoing.writeHead(response.status, Object.fromEntries(response.headers));
    await pipeline(Readable.fromWeb(response.body), outgoing).catch(() => {});
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const hangUp = () => server.closeAllConnections();
  const stop = () => (server.close(), hangUp());
  return { origin: `http://127.0.0.1:${server.address().port}`, hangUp, stop };
}
