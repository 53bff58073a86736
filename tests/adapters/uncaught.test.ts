import { assertEquals } from "@std/assert";
import { messages, parseLines, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";

function crash({ captureUncaught, createLogger }, { kind, capture, handler }) {
  const log = createLogger();
  // Only a crash, or a handler that has run, ends the program before this timer.
  const pending = setTimeout(() => log.info("no crash"), 20_000);
  if (handler) {
    process.once(handler, () => {
      log.info("handled");
      setTimeout(() => (log.info("survived"), clearTimeout(pending)), 20);
    });
  }
  const undo = capture === "none" ? undefined : captureUncaught(log);
  if (capture === "undone") undo();
  log.debug("outside");
  log.scope({ id: 1 }).run(() => log.debug("ended scope"));
  log.scope({ id: 2 }).debug("open scope");
  log.info("written");
  setTimeout(() => {
    if (kind === "throw") throw new Error("boom");
    Promise.reject(new Error("boom"));
  });
}

async function outcome(argument) {
  const { code, stdout, stderr } = await run(program(crash, argument));
  const records = parseLines(stdout);
  return {
    code,
    records,
    lines: messages(records),
    printed: /rror: boom/.test(stderr),
  };
}

const REPLAY = ["written", "*outside", "*ended scope", "*open scope"];

for (
  const [kind, message] of [["throw", "uncaught error"], [
    "reject",
    "unhandled rejection",
  ]]
) {
  test(`captureUncaught logs an ${message} after every scope's records, and the crash stays`, async () => {
    const plain = await outcome({ kind, capture: "none" });
    const { code, records, lines, printed } = await outcome({ kind });
    assertEquals([plain.code, plain.printed], [1, true]);
    assertEquals([code, printed, lines], [1, true, [...REPLAY, message]]);
    assertEquals([records.at(-1).level, records.at(-1).err.message], [
      "fatal",
      "boom",
    ]);
  });
}

test("captureUncaught leaves alone a rejection that the app handles", async () => {
  const { code, lines } = await outcome({
    kind: "reject",
    handler: "unhandledRejection",
  });
  assertEquals([code, lines], [0, ["written", "handled", "survived"]]);
});

test("captureUncaught logs an error that the app goes on to survive", async () => {
  const { code, lines } = await outcome({
    kind: "throw",
    handler: "uncaughtException",
  });
  assertEquals([code, lines], [0, [
    ...REPLAY,
    "uncaught error",
    "handled",
    "survived",
  ]]);
});

test("captureUncaught can be undone", async () => {
  const { code, lines } = await outcome({ kind: "reject", capture: "undone" });
  assertEquals([code, lines], [1, ["written"]]);
});
