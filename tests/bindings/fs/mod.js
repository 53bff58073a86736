// Not the real @std/fs. `npm test` has no access to JSR, so it binds the functions in use to
// node:fs. `deno task test` uses the real package.
import { mkdirSync } from "node:fs";

export { existsSync } from "node:fs";

export function ensureDirSync(path) {
  mkdirSync(path, { recursive: true });
}
