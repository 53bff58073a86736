// Prints the milliseconds that it takes to import a logger and write one record with it:
// startup.js <name>

const LOGGERS = {
  source: async () => (await import("../mod.ts")).createLogger(),
  built: async () => (await import("../dist/mod.js")).createLogger(),
  pino: async () => (await import("pino")).default({ base: null }),
};

// On Deno, a look at `process` would load Node's API before the clock starts.
const [name] = globalThis.Deno?.args ?? globalThis.process.argv.slice(2);

const start = performance.now();
(await LOGGERS[name]()).info("started");
console.log(String(performance.now() - start));
