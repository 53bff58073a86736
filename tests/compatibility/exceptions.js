// The released tests that today's source is not held to.

/** Files that are not run, because they do not test the public API. */
export const NOT_API = {
  "tests/once/package.test.ts": "the repository itself: its manifests, layers, size and demo",
  "tests/once/live_page.test.ts": "the page's markup; its routes are in tests/page/",
};

/**
 * Tests that must fail, by file and name, each with the reason. Add one only where the release's
 * result was wrong, and keep the right result in one of today's tests.
 */
export const MUST_FAIL = {
  "tests/sinks/file.test.ts": {
    "sinks on one writer share a descriptor, which goes with the last":
      "It tests internals, which the check does not import.",
  },
};
