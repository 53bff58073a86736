// The released tests that today's source is not held to.

/** Files that are not run, because they do not test the public API. */
export const NOT_API = {
  "tests/once/package.test.ts": "the repository itself: its manifests, layers, size and demo",
  "tests/once/layers.test.ts": "the repository itself: who imports what in src/",
  "tests/once/links.test.ts": "the repository itself: the links in its docs",
  "tests/once/source_types.test.ts": "the repository itself: that its source compiles",
  "tests/once/live_page.test.ts": "the page's markup; its routes are in tests/page/",
};

/** Text to replace in a released file, and its replacement. None changes what a test asserts. */
export const EDITS = {
  // It starts the command by a path inside src/.
  "tests/support/command.ts": [
    String.raw`import { main } from "./src/cli/main.js";\nmain();`,
    'import "./cli.js";',
  ],
  // Its apps run on Bun whichever runtime starts them, and here that is Node.
  "tests/runtime/reload.test.ts": ['if (RUNTIME === "bun") test(', "test("],
};

/**
 * Tests that must fail, by release, file and name, each with the reason. Add one only where the release's
 * result was wrong, and keep the right result in one of today's tests.
 */
export const MUST_FAIL = {
  "d3eeac4": {
    "tests/config/load.test.ts": {
      "loadConfig reads log.properties alike in each encoding and line ending":
        "It expects a .properties file in Windows-1252 to be refused. That is now read.",
    },
    "tests/config/parse.test.ts": {
      "parseConfig names the key and what is allowed, and suggests a spelling":
        'It expects "at least 0" in the message for ring.size, though a size of 0 was refused.',
    },
    "tests/core/process.test.ts": {
      "the default tree writes to stderr until configure, which reaches earlier loggers":
        "It expects a record that was written before configure to be replayed after it.",
    },
    "tests/once/shipping_peers.test.ts": {
      "the graygelf server puts a 100 KB record together, and reads the next":
        "It expects a GELF field to be sent whole at a size that Graylog refuses. That is now cut.",
    },
    "tests/shipping/otlp.test.ts": {
      "otlpSink retries 429, 502, 503 and 504, and nothing else":
        "It expects a batch that is refused as JSON to be dropped. Protobuf is now tried first.",
      "a bad variable fails at set-up, by name, and shows no credential":
        "It expects a bad timeout or compression to throw. OpenTelemetry says to warn and ignore it.",
    },
  },
  "57ff491": {
    "tests/shipping/otlp.test.ts": {
      "otlpSink retries 429, 502, 503 and 504, and nothing else":
        "It expects a batch that is refused as JSON to be dropped. Protobuf is now tried first.",
    },
    "tests/recorder/deaths.test.ts": {
      "after SIGKILL, the next start names the work in flight and replays only its records":
        "It expects no record of a plain scope that was open at the death. Those are now replayed.",
      "plain scopes inside work in flight are part of it, however deep, and detached ones not":
        "It expects no record of a detached scope that was open at the death. Those are now replayed.",
    },
    "tests/core/replay_limits.test.ts": {
      "what no replay could fit is counted by the next":
        "It expects the count of lost records to wait for a later replay. The error now has it.",
    },
  },
};
