// Installs the programs that tests take from conda-forge, each package in a folder of its own.

import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findProgram, mustRun, ROOT } from "../../.tools/install.js";
import { condaFolder } from "../support/setup.js";

/**
 * Installs `spec`, such as "valkey-server=9", unless exactly that is installed already. One for
 * another platform, such as "win-64::nodejs=22", comes without its dependencies. Where there is no
 * micromamba nothing is installed, and the tests that need the package say so.
 */
export function installFromConda(spec) {
  const [wanted, platform] = spec.split("::").reverse();
  const folder = condaFolder(ROOT, spec);
  const stamp = join(folder, ".installed");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === spec) return;
  rmSync(folder, { recursive: true, force: true });
  if (!findProgram("micromamba")) {
    return console.error(
      `Cannot install ${spec} from conda-forge: micromamba is not installed`,
    );
  }
  console.error(`Installing ${spec} from conda-forge ...`);
  mustRun("micromamba", [
    ...["create", "--yes", "--quiet", "--prefix", folder],
    ...["--override-channels", "--channel", "conda-forge"],
    ...platform ? ["--platform", platform, "--no-deps"] : [],
    wanted,
  ]);
  writeFileSync(stamp, spec);
}
