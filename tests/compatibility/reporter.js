// A reporter for Node's test runner: one line of JSON for each test.

import { inspect } from "node:util";

export default async function* report(events) {
  for await (const { type, data } of events) {
    if (type !== "test:pass" && type !== "test:fail") continue;
    const outcome = type === "test:fail" ? "failed" : data.skip ? "skipped" : "passed";
    const { error } = data.details;
    const detail = error &&
      (error.cause?.stack ?? inspect(error.cause ?? error));
    yield `${JSON.stringify({ name: data.name, outcome, detail })}\n`;
  }
}
