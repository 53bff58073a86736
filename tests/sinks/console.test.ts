import { assertEquals } from "@std/assert";
import { messages, parseLines, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";

test("consoleSink writes JSON to a pipe, in order with console.log", async () => {
  const { stdout, stderr } = await run(program(({ createLogger }) => {
    const log = createLogger();
    log.debug("a");
    log.info("b");
    console.log('{"msg":"plain"}');
    log.error("c");
  }));
  assertEquals([messages(parseLines(stdout)), stderr], [["b", "plain", "*a", "c"], ""]);
});
