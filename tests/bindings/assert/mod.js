// Not the real @std/assert. `npm test` has no access to JSR, so it binds the functions in use to
// node:assert. `deno task test` uses the real package.
import node from "node:assert/strict";

export function assert(condition, message) {
  node.ok(condition, message || "Expected a truthy value");
}

export function assertEquals(actual, expected, message) {
  node.deepEqual(actual, expected, ...(message ? [message] : []));
}

export function assertStrictEquals(actual, expected, message) {
  node.equal(actual, expected, ...(message ? [message] : []));
}

export function assertMatch(actual, pattern, message) {
  node.match(actual, pattern, ...(message ? [message] : []));
}

export function assertStringIncludes(actual, part, message) {
  node.ok(actual.includes(part), message ?? `Expected ${JSON.stringify(actual)} to hold "${part}"`);
}

function checkError(error, type, part) {
  if (type) node.ok(error instanceof type, `Expected a ${type.name}, got ${error?.stack ?? error}`);
  if (part) assertStringIncludes(error.message, part);
  return error;
}

export function assertThrows(fn, type, part) {
  try {
    fn();
  } catch (error) {
    return checkError(error, type, part);
  }
  node.fail("Expected the function to throw");
}

export function assertRejects(fn, type, part) {
  return fn().then(
    () => node.fail("Expected the function to reject"),
    (error) => checkError(error, type, part),
  );
}
