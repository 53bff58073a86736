// A real OpenSearch from conda-forge, on loopback.

import { spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, cpSync, mkdirSync, writeFileSync } from "node:fs";
import process from "node:process";
import { join } from "@std/path";
import { fromConda, PATIENCE, sleep } from "./harness.ts";
import { freePort, HOST } from "./peers.ts";
import { start } from "./processes.ts";

export const OPENSEARCH = fromConda("opensearch");

/** The longest wait for a start. One has taken 96 s on a busy machine with two cores. */
export const START_TIME = 4 * PATIENCE;

/** OpenSearch refuses to run as root, so root starts it as `nobody`. */
const USER = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

/** A copy of the package in `dir`, since `nobody` may have no way into the checkout. */
function copyPackage(dir) {
  const [from, to] = [fromConda("opensearch", ""), join(dir, "package")];
  // Hard links are made at once, but only within one file system.
  if (spawnSync("cp", ["-al", from, to]).status !== 0) {
    cpSync(from, to, { recursive: true, verbatimSymlinks: true });
  }
  return to;
}

/** Sets a node up in `dir`. `launch` starts it, also again after `stop`, and waits until it works. */
export async function openSearch({ defer, dir }) {
  const [port, transportPort] = [await freePort(), await freePort()];
  const url = `http://${HOST}:${port}`;
  const prefix = copyPackage(dir);
  const home = join(prefix, "libexec/opensearch");
  const state = join(dir, "state");
  for (const folder of [state, join(home, "plugins")]) mkdirSync(folder, { recursive: true });
  chmodSync(dir, 0o755);
  chmodSync(state, 0o777);
  copyFileSync(join(home, "config/log4j2.properties"), join(state, "log4j2.properties"));
  writeFileSync(
    join(state, "jvm.options"),
    // So short a run gains nothing from the optimising compiler or a parallel collector.
    ["-Xms384m", "-Xmx384m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
      .concat(`-Djava.io.tmpdir=${state}`, "-javaagent:agent/opensearch-agent.jar").join("\n"),
  );
  writeFileSync(
    join(state, "opensearch.yml"),
    JSON.stringify(
      {
        "network.host": HOST,
        "http.port": port,
        "transport.port": transportPort,
        "discovery.type": "single-node",
        "cluster.routing.allocation.disk.threshold_enabled": false,
        "path.data": join(state, "data"),
        "path.logs": join(state, "logs"),
      },
      null,
      1,
    ),
  );
  const env = {
    OPENSEARCH_JAVA_HOME: join(prefix, "lib/jvm"),
    OPENSEARCH_PATH_CONF: state,
    OPENSEARCH_TMPDIR: state,
  };
  let node;
  const stop = () => node?.stop("SIGTERM");
  defer(() => node?.stop());

  async function launch() {
    node = start([join(home, "bin/opensearch")], { env, cwd: home, ...USER });
    const health = `${url}/_cluster/health?wait_for_status=yellow&timeout=5s`;
    const deadline = Date.now() + START_TIME;
    while (!await fetch(health).then((answer) => answer.text() && answer.ok, () => false)) {
      if (node.child.exitCode !== null || Date.now() > deadline) {
        throw new Error(`OpenSearch did not start:\n${node.stdout}${node.stderr}`);
      }
      await sleep(250);
    }
  }

  return { url, launch, stop };
}
