// What ties a request's records together, and to those of other services.

export const ID_HEADER = "x-request-id";

/** The client chooses this text, and it goes on every record and back out in a header. */
const SANE_ID = /^[\w.:+/=@|-]{1,128}$/;

// W3C Trace Context: no id is all zeros, version ff is invalid, and only later versions may go on.
const TRACEPARENT =
  /^(?!ff|00.{54})[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-[\da-f]{2}(?:-|$)/;

/** The fields of a request's scope. */
export interface RequestIds {
  requestId: string;
  traceId?: string;
  spanId?: string;
}

/** The ids for the values of two headers: `ID_HEADER` and `traceparent`. */
export function requestIds(given: unknown, traceparent: unknown): RequestIds {
  const requestId = typeof given === "string" && SANE_ID.test(given) ? given : crypto.randomUUID();
  const trace = typeof traceparent === "string" && TRACEPARENT.exec(traceparent);
  return trace ? { requestId, traceId: trace[1], spanId: trace[2] } : { requestId };
}

/** `response` with the id in a header. It is copied only if its headers cannot be changed. */
export function withRequestId(response: Response, requestId: string): Response {
  try {
    response.headers.set(ID_HEADER, requestId);
    return response;
  } catch { /* immutable, as those of `fetch` and `Response.redirect` are */ }
  // A copy would turn a handler's mistake into an empty 200.
  if (typeof response.clone !== "function") return response;
  try {
    const copy = new Response(response.body, response);
    copy.headers.set(ID_HEADER, requestId);
    return copy;
  } catch {
    // Its body is used up, which is for the server to complain about.
    return response;
  }
}
