// Writes a log as a server would, for the command to read: sample_log.js <file> <records>

import process from "node:process";
import { SHAPES } from "./shapes.js";
import { loadTreering } from "./treering.js";

const [path, records] = process.argv.slice(2);
const { createLogger, fileSink } = await loadTreering();
const root = createLogger({ name: "shop", sinks: [fileSink(path)] });
let log = root;
const [flat, nested, mixed] = ["flat", "nested", "mixed"]
  .map((shape) => SHAPES[shape]((message, fields) => log.info(message, fields)));
const error = SHAPES.error((message, fields) => log.error(message, fields));

for (let i = 0; i < Number(records); i++) {
  if (i % 4 === 0) log = root.child({ requestId: crypto.randomUUID() });
  const shape = i % 100 === 99 ? error : [flat, mixed, nested, flat][i % 4];
  shape(i);
}
await root.close();
