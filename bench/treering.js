// Treering as each runtime's users get it: the source on Deno and Bun, the build on Node.

const ENTRY = globalThis.Deno || globalThis.Bun ? "mod.ts" : "dist/mod.js";

export const loadTreering = () => import(`../${ENTRY}`);

/** The released commit, once `prepareReleased` has run. */
export const loadReleased = () => import(`./.out/released/${ENTRY}`);
