// Paths such as /dev/stdout, which stand for a descriptor that a process already has.

import { fs, orUndefined, paths } from "./fs.ts";
import { hostProcess, isWindows, permitted } from "./host.ts";

const STANDARD = new Map([["/dev/stdout", 1], ["/dev/stderr", 2]]);
/** Matches /dev/fd/3, /proc/self/fd/3 and /proc/1/fd/1. */
const NUMBERED = /^\/(?:dev|proc\/(self|thread-self|\d+))\/fd\/(\d+)$/;
const WINDOWS_NULL = "\\\\.\\nul";
/** As many symbolic links as Linux follows. */
const MAX_LINKS = 40;

/**
 * `path` as an absolute path. On Windows the names of Linux's streams and null device keep their
 * meaning, where they would otherwise be ordinary files such as C:\dev\stdout.
 */
export function resolveFile(path: string): string {
  if (isWindows()) {
    if (STANDARD.has(path) || NUMBERED.test(path)) return path;
    if (path === "/dev/null" || /^nul$/i.test(path)) return WINDOWS_NULL;
  }
  return paths().resolve(path);
}

/**
 * The descriptor that the absolute `path` names, itself or through links. `"foreign"` stands for
 * another process's descriptor, such as the /proc/1/fd/1 of containers.
 */
export function descriptorOf(path: string): number | "foreign" | undefined {
  for (let links = 0; links <= MAX_LINKS; links++) {
    if (STANDARD.has(path)) return STANDARD.get(path);
    const [, owner, fd] = NUMBERED.exec(path) ?? [];
    if (fd) {
      return Number(owner) > 0 && Number(owner) !== hostProcess()?.pid ? "foreign" : Number(fd);
    }
    const target = permitted({ name: "read", path }) && orUndefined(() => fs().readlinkSync(path));
    if (!target) break;
    path = paths().resolve(paths().parse(path).dir, target);
  }
  return undefined;
}
