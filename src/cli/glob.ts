// Expands `*` and `?` in a path on Windows, whose shells leave that to each program. No file there
// can have either character in its name, so a pattern is never mistaken for a path.

import { fs, lstat, orUndefined, paths } from "../runtime/fs.ts";
import { isWindows } from "../runtime/host.ts";

const WILDCARD = /[*?]/;

/** Whether `name` fits `pattern`, in any case. As in a shell, no wildcard matches a leading dot. */
function fits(name: string, pattern: string): boolean {
  const source = pattern.replace(/[$()+.[\]^{|}]/g, "\\$&")
    .replaceAll("?", ".").replace(/\*+/g, ".*");
  const isHidden = name.startsWith(".") && !pattern.startsWith(".");
  return !isHidden && new RegExp(`^${source}$`, "iu").test(name);
}

/** The paths that `pattern` stands for, sorted by name. One with no wildcard need not exist. */
function expand(pattern: string): string[] {
  const { root, dir, base } = paths().parse(pattern);
  // The root of a long path, as in \\?\C:\logs, has a question mark of its own.
  if (!WILDCARD.test(pattern.slice(root.length))) return [pattern];
  return expand(dir).flatMap((folder) => {
    const names = WILDCARD.test(base)
      ? orUndefined(() => fs().readdirSync(folder || "."))?.filter((name) => fits(name, base))
      : [base];
    return (names ?? []).sort()
      .map((name) => folder === root ? root + name : paths().join(folder, name))
      .filter((path) => orUndefined(() => lstat(path)));
  });
}

/** The paths that a shell on Linux would pass for `path`: its matches, or itself if it has none. */
export function expandOnWindows(path: string): string[] {
  const matches = isWindows() ? expand(path) : [];
  return matches.length > 0 ? matches : [path];
}
