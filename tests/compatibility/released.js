// The releases that today's source must stay compatible with, taken from git's history.

import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { ROOT } from "../../.tools/install.js";

/** Oldest first. */
export const RELEASES = [
  "d3eeac4d259db2dc0e22a3e8079292b31a502693",
  "57ff4910e9b4effefc87b6a8ec3d6d86952bb50e",
];

/** The output of `git ...command commit ...args`. */
export function readCommit(command, commit, args = []) {
  try {
    const options = { cwd: ROOT, maxBuffer: 2 ** 28, stdio: "pipe" };
    return execFileSync("git", [...command, commit, ...args], options);
  } catch (error) {
    const said = String(error.stderr || error.message).trim();
    throw new Error(
      `Cannot read the released commit ${commit}, which takes a full git clone: ${said}`,
    );
  }
}

/** Puts a released commit's `paths`, or all its files, in the folder `into`. */
export function extractReleased(into, paths = [], commit = RELEASES[0]) {
  const archive = readCommit(["archive"], commit, paths);
  mkdirSync(into, { recursive: true });
  execFileSync("tar", ["-x", "-C", into], { input: archive });
}
