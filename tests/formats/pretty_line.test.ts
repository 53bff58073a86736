import { assertEquals } from "@std/assert";
import { prettyFormat } from "../../mod.ts";
import { sampleRecord, test } from "../support/harness.ts";

function lines(...changes) {
  const format = prettyFormat({ color: false });
  const text = changes.map((each) => format(sampleRecord(each))).join("\n");
  return text.replace(/^\d\d:\d\d:\d\d\.678/gm, "T").split("\n");
}

test("the pretty format aligns its columns, and marks replayed lines without colour", () => {
  assertEquals(
    lines(
      {
        name: "shop.db",
        level: "debug",
        backtrace: true,
        evicted: 2,
        fields: { rows: 3 },
      },
      {
        message: "charged",
        fields: { who: "Ada L", cart: { n: [1] }, "a b": "" },
      },
      { level: "warn", source: { file: "file:///srv/app/pay.ts", line: 9 } },
    ),
    [
      "T ↳ DEBUG shop.db hello                        rows=3 (2 earlier not kept)",
      'T   INFO  shop    charged                      who="Ada L" cart={"n":[1]} "a b"=""',
      "T   WARN  shop    hello                        (app/pay.ts:9)",
    ],
  );
});

test("the pretty format indents stacks, causes and aggregated errors", () => {
  const error = (message, rest) => {
    const stack = `Error: ${message}\n    at pay (app.ts:1:2)`;
    return { name: "Error", message, stack, ...rest };
  };
  const cause = error("r", { errors: [error("two\nlines")], cause: "text" });
  assertEquals(
    lines({ fields: { err: error("declined", { code: 51, cause }) } }),
    [
      "T   INFO  shop hello",
      "    err: Error: declined code=51",
      "        at pay (app.ts:1:2)",
      "      caused by: Error: r",
      "          at pay (app.ts:1:2)",
      "          errors[0]: Error: two\\nlines",
      "              at pay (app.ts:1:2)",
      "        caused by: text",
    ],
  );
});

test("a field named stack is spelt out below only if it has lines", () => {
  const stacks = ["production", "Error\n    at pay (app.ts:1:2)"];
  assertEquals(lines(...stacks.map((stack) => ({ fields: { stack } }))), [
    "T   INFO  shop hello                        stack=production",
    "T   INFO  shop hello",
    "    at pay (app.ts:1:2)",
  ]);
});
