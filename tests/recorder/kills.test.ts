// RECORDER_KILLS sets how many times the server is killed.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { readRing } from "../../src/recorder/read.ts";
import { assertCounts } from "../support/files.ts";
import { parseLines, PATIENCE, sleep, test } from "../support/harness.ts";
import { program } from "../support/processes.ts";
import { DIED, ready, rings, seeded } from "../support/recorder.ts";

const KILLS = Number(process.env.RECORDER_KILLS ?? 20);

/** Keeps itself busy. Each record has the next `n`, which is acknowledged once it is logged. */
async function server(
  { createLogger, flightRecorder, logNodeRequests },
  { folder, acks },
) {
  const http = process.getBuiltinModule("node:http");
  const replay = (record) => void fs.writeSync(1, `${JSON.stringify(record)}\n`);
  const log = createLogger({ level: "error", sinks: [replay] });
  flightRecorder(log, folder, { maxBytes: "32KB", limit: 1000 });
  const fd = fs.openSync(acks, "r+");
  let n = 0;
  function step() {
    log.debug("step", { n, padding: "x".repeat(n * 31 % 400) });
    fs.writeSync(
      fd,
      new TextEncoder().encode(String(n++).padStart(10)),
      0,
      10,
      0,
    );
  }
  const logged = logNodeRequests(log);
  const listener = http.createServer((request, response) =>
    logged(request, response, async () => {
      if (request.url === "/hang") return load();
      for (let i = 0; i < 40; i++) {
        step();
        if (i % 20 === 19) {
          await new Promise((resolve) => setImmediate(resolve));
        }
      }
      response.end();
    })
  );
  const agent = new http.Agent({ keepAlive: true });
  const get = (path, done) =>
    http.get(
      { host: "127.0.0.1", port: listener.address().port, path, agent },
      done,
    );
  let left = 5000;
  function again() {
    if (left === 4996) fs.writeSync(1, `"ready"\n`); // the first answer has come
    if (left-- > 0) {
      get("/work", (response) => response.resume().on("end", again));
    } else process.exit(1);
  }
  const load = () => [again(), again(), again(), again()];
  await new Promise((resolve) => listener.listen(0, "127.0.0.1", resolve));
  get("/hang");
}

function checkRecovery(folder, output, { pid, acknowledged }) {
  const records = parseLines(output).slice(0, -1);
  const { message, fields: death } = records.pop();
  assertEquals([message, death.pid, death.inFlight[0].path], [
    DIED,
    pid,
    "/hang",
  ]);

  const path = rings(folder).find((path) => path.includes(`/flight-${pid}-`));
  const steps = parseLines(readRing(readFileSync(path)).lines.join("\n"))
    .filter(({ msg }) => msg === "step");
  assertCounts(steps.map(({ n }) => n - steps[0].n), steps.length);
  assert(
    [0, 1].includes(steps.at(-1).n - acknowledged),
    `${acknowledged} was acknowledged`,
  );

  const open = new Set(death.inFlight.map(({ requestId }) => requestId));
  assertEquals(
    records.filter(({ message }) => message === "step").map(({ fields }) => fields.n),
    steps.filter(({ requestId }) => open.has(requestId)).map(({ n }) => n),
  );
  // Steps come in runs of 20, and in the middle of one its request cannot have ended.
  if (steps.at(-1).n % 20 < 19) {
    assertEquals(records.at(-1).fields.n, steps.at(-1).n);
  }
}

test(
  `a busy server killed ${KILLS} times never loses a record that it acknowledged`,
  async (t) => {
    const [folder, acks] = [join(t.dir, "flight"), join(t.dir, "acks")];
    const command = program(server, { folder, acks });
    const random = seeded(200);
    let killed;
    writeFileSync(acks, "");
    for (let round = 0; round <= KILLS; round++) {
      const running = await ready(t, command);
      await sleep(random(30));
      const { signal, stdout, stderr } = await running.stop();
      assertEquals([signal, stderr], ["SIGKILL", ""]);
      if (killed) checkRecovery(folder, stdout, killed);
      killed = {
        pid: running.child.pid,
        acknowledged: Number(readFileSync(acks, "utf8")),
      };
    }
    assertEquals(
      readdirSync(folder).filter((name) => name.endsWith(".dead.ring")).length,
      3,
    );
  },
  { timeout: 3 * PATIENCE + KILLS * 3000 },
);
