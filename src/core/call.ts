// Reads the arguments of a log call, in each of the orders that people type them.

import { type Capture, captureFields, captureText } from "../capture/capture.ts";
import { isBag, isError } from "../capture/describe.ts";
import { attempt } from "../capture/marks.ts";
import { messageOf } from "../util/text.ts";

function evaluate(argument: unknown): unknown {
  if (typeof argument !== "function") return argument;
  return attempt(() => {
    const result = argument();
    // The record cannot wait for an async function, but its rejection must not end the process.
    if (result instanceof Promise) result.catch(Boolean);
    return result;
  });
}

function asFields(data: unknown): { err?: unknown; value?: unknown } {
  try {
    if (typeof data === "object" && data !== null && isBag(data)) return data;
    if (isError(data)) return { err: data };
  } catch { /* a revoked proxy: capture will leave a placeholder */ }
  return { value: data };
}

/** Puts the call's fields on the tape of `pass`, and returns its message. */
export function readCall(
  pass: Capture,
  first: unknown,
  second: unknown,
  rest: unknown[],
): string {
  first = evaluate(first);
  second = evaluate(second);
  let message: string;
  if (typeof first !== "object") {
    message = captureText(pass, String(first ?? ""));
    if (second !== undefined) captureFields(pass, asFields(second));
  } else {
    const fields = asFields(first);
    const isErr = fields !== first && "err" in fields;
    message = captureText(
      pass,
      typeof second === "string" ? second : isErr ? messageOf(first) : "",
    );
    captureFields(pass, fields);
    // `error(err, { id })` adds fields. Nothing else may, as it could overwrite the first.
    if (isErr && asFields(second) === second) {
      captureFields(pass, second as object);
    } else if (second !== undefined && typeof second !== "string") {
      rest = [second, ...rest];
    }
  }
  if (rest.length > 0) captureFields(pass, { args: rest });
  return message;
}
