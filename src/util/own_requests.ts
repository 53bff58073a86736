// Marks the HTTP requests that sinks make, so that `logFetch` does not log them. The mark is on the
// request's signal, which reaches `logFetch` through other wrappers of `fetch` too, and it is one
// that every copy of this module knows.

const OWN_REQUEST = /* @__PURE__ */ Symbol.for("@treering/log/own-request");

export function markOwnRequest(signal: AbortSignal): void {
  Object.defineProperty(signal, OWN_REQUEST, { value: true });
}

export function isOwnRequest(signal: unknown): boolean {
  return signal instanceof AbortSignal && OWN_REQUEST in signal;
}
