import type { Check } from "../util/options.ts";

/** Compares in constant time: how long it takes depends on the length of `given` alone. */
function sameText(given: string, token: string): boolean {
  let difference = given.length ^ token.length;
  for (let i = 0; i < given.length; i++) {
    difference |= given.charCodeAt(i) ^ token.charCodeAt(i % token.length);
  }
  return difference === 0;
}

/** A bearer token, or the password of Basic authentication, which browsers ask their user for. */
function offeredToken(request: Request): string {
  const [, scheme, value] = /^(\w+) +(\S+)$/.exec(request.headers.get("authorization") ?? "") ?? [];
  if (scheme?.toLowerCase() === "bearer") return value;
  try {
    return scheme?.toLowerCase() === "basic" ? atob(value).replace(/^[^:]*:/, "") : "";
  } catch {
    return "";
  }
}

/** A function that says whether a request carries `token`. */
export function tokenGuard(token: unknown, check: Check): (request: Request) => boolean {
  if (typeof token !== "string" || token === "") {
    return check.fail("authorize", "a token or a function", token);
  }
  if (!/^[!-~]+$/.test(token)) {
    // The token stays out of the message, which may well be logged.
    check.fail("a token", "printable ASCII without spaces", token.replace(/[!-~]/g, "*"));
  }
  return (request) => sameText(offeredToken(request), token);
}
