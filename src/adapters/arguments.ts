// Turns the loose arguments of other loggers' calls into a message and data.

import { isError } from "../capture/describe.ts";
import { attempt } from "../capture/marks.ts";
import type { Place } from "../core/pipeline.ts";
import { captured } from "./inside.ts";

/** Objects go through capture first, or a placeholder would carry secrets past the masking. */
function asText(place: Place, value: unknown): string {
  const form = captured(place, value);
  return typeof form === "object" ? JSON.stringify(form) : String(form);
}

function fill(place: Place, placeholder: string, value: unknown): string {
  if (placeholder === "%c") return "";
  if (placeholder === "%i") return String(Math.trunc(Number(value)));
  if (placeholder === "%d" || placeholder === "%f") {
    return String(typeof value === "bigint" ? value : Number(value));
  }
  const { toString } = Object(value);
  const speaks = placeholder === "%s" && typeof toString === "function" &&
    toString !== Object.prototype.toString && !Array.isArray(value) &&
    !(value instanceof URLSearchParams);
  return asText(place, speaks ? String(value) : value);
}

/** Fills `%s`, `%d`, `%i`, `%f`, `%j`, `%o`, `%O` and `%c`, and takes what it uses off `values`. */
export function interpolate(place: Place, template: string, values: unknown[]): string {
  if (values.length === 0) return template;
  return template.replace(/%[sdifjoOc%]/g, (placeholder) => {
    if (placeholder === "%%") return "%";
    if (values.length === 0) return placeholder;
    return attempt(() => fill(place, placeholder, values.shift())) as string;
  });
}

/** The `data` of a log call. One value is itself; of several, the first error is `err`. */
export function dataOf(values: readonly unknown[]): unknown {
  if (values.length < 2) return values[0];
  const at = values.findIndex((value) => attempt(() => isError(value)) === true);
  return { err: values[at], args: values.filter((_, index) => index !== at) };
}
