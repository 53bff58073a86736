// Prints the heap in use after one million records and after ten million.

import process from "node:process";
import treering from "./treering.js";
import { flatFields } from "./shapes.js";

const log = treering.createLogger({ level: "info", sinks: [() => {}] });

async function heapAfter(from, to) {
  for (let i = from; i < to; i += 10) {
    log.scope({ i }).run(() => {
      for (let n = i; n < i + 10; n++) {
        log.debug("request handled", flatFields(n));
      }
    });
  }
  for (let i = 0; i < 3; i++) {
    await new Promise((resolve) => setTimeout(resolve, 10));
    globalThis.Bun ? Bun.gc(true) : gc();
  }
  return process.memoryUsage().heapUsed;
}

console.log(
  JSON.stringify([await heapAfter(0, 1e6), await heapAfter(1e6, 1e7)]),
);
