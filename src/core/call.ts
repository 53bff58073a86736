// Reads the arguments of a log call, in each of the orders that people type them.

import type { Capture } from "../capture/capture.ts";
import { isBag, isError } from "../capture/describe.ts";
import { attempt } from "../capture/marks.ts";
import { messageOf } from "../util/text.ts";

function evaluate(argument: unknown): unknown {
  return typeof argument === "function" ? attempt(argument as () => unknown) : argument;
}

function asFields(data: unknown): object {
  try {
    if (typeof data === "object" && data !== null && isBag(data)) return data;
    if (isError(data)) return { err: data };
  } catch { /* a revoked proxy: capture will leave a placeholder */ }
  return { value: data };
}

function impliedMessage(first: object): string {
  return attempt(() => isError(first)) === true ? messageOf(first) : "";
}

/** Puts the call's fields on `capture`, and returns its message. */
export function readCall(
  capture: Capture,
  first: unknown,
  second: unknown,
  rest: readonly unknown[],
): string {
  first = evaluate(first);
  second = evaluate(second);
  let message: string;
  if (typeof first !== "object" || first === null) {
    message = capture.text(first === undefined ? "" : String(first));
    if (second !== undefined) capture.fields(asFields(second));
  } else {
    message = capture.text(typeof second === "string" ? second : impliedMessage(first));
    const fields = asFields(first);
    capture.fields(fields);
    if (second !== undefined && typeof second !== "string") {
      // `error(err, { id })` adds fields. Nothing else may, as it could overwrite the first.
      if (fields !== first && asFields(second) === second) capture.fields(second as object);
      else rest = [second, ...rest];
    }
  }
  if (rest.length > 0) capture.fields({ args: rest });
  return message;
}
