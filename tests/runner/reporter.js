// A reporter for Node's test runner: one line of JSON for each test.

import { inspect } from "node:util";

export default async function* report(events) {
  for await (const { type, data } of events) {
    if (type !== "test:pass" && type !== "test:fail") continue;
    const { error, type: kind } = data.details;
    // A group counts only where it fails by itself, in a hook.
    if (
      kind === "suite" && (!error || error.failureType === "subtestsFailed")
    ) continue;
    const outcome = type === "test:fail" ? "failed" : data.skip ? "skipped" : "passed";
    const detail = error && inspect(error.cause ?? error);
    yield `${JSON.stringify({ name: data.name, outcome, detail })}\n`;
  }
}
