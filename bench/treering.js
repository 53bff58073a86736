// Treering as each runtime's users get it: the source on Deno and Bun, the build on Node.

export default await import(
  globalThis.Deno || globalThis.Bun ? "../mod.ts" : "../dist/mod.js"
);
