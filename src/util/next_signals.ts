// Next.js answers by throwing: `redirect()` and `notFound()` throw errors that it catches itself.

import { propertyOf } from "./property.ts";

/**
 * The digests `NEXT_REDIRECT;replace;/login;307;`, `NEXT_HTTP_ERROR_FALLBACK;404` and the older
 * `NEXT_NOT_FOUND`.
 */
const SIGNAL = /^NEXT_(?:(REDIRECT)|HTTP_ERROR_FALLBACK|NOT_FOUND)/;

/** The status that a thrown value stands for, if it is one of Next.js's signals. */
export function statusOfSignal(thrown: unknown): number | undefined {
  const digest = propertyOf(thrown, "digest");
  const signal = typeof digest === "string" && SIGNAL.exec(digest);
  if (!signal) return undefined;
  return Number(/;([34]\d\d);?$/.exec(signal.input)?.[1] ?? (signal[1] ? 307 : 404));
}
