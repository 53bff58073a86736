// Prints the milliseconds that it takes to import a logger and make one.

import process from "node:process";

const start = performance.now();
if (process.argv[2] === "pino") (await import("pino")).default();
else (await import("../dist/mod.js")).createLogger();
console.log(String(performance.now() - start));
