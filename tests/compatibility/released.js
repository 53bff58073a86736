// The release that today's source must stay compatible with, taken from git's history.

import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { ROOT } from "../../.tools/install.js";

export const RELEASED = "d3eeac4d259db2dc0e22a3e8079292b31a502693";

/** Puts the released commit's `paths`, or all its files, in the folder `into`. */
export function extractReleased(into, paths = []) {
  let archive;
  try {
    const options = { cwd: ROOT, maxBuffer: 2 ** 28, stdio: "pipe" };
    archive = execFileSync("git", ["archive", RELEASED, ...paths], options);
  } catch (error) {
    const said = String(error.stderr || error.message).trim();
    throw new Error(
      `Cannot read the released commit ${RELEASED}, which takes a full git clone: ${said}`,
    );
  }
  mkdirSync(into, { recursive: true });
  execFileSync("tar", ["-x", "-C", into], { input: archive });
}
