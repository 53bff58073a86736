// Not the real @std/path. `npm test` has no access to JSR, so it binds the functions in use to
// node:path. `deno task test` uses the real package.
export { basename, dirname, join, relative, resolve } from "node:path";
export { fileURLToPath as fromFileUrl, pathToFileURL as toFileUrl } from "node:url";
