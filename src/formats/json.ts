import type { Format } from "../core/record.ts";
import { jsonLine } from "./json_line.ts";

/** One line of JSON per record. */
export function jsonFormat(): Format {
  return jsonLine;
}
