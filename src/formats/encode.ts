import { utf8 } from "../util/text.ts";

/** The bytes that a sink writes for a format's result: text gets a line end, and bytes do not. */
export function toBytes(output: string | Uint8Array, eol: string = "\n"): Uint8Array {
  if (typeof output === "string") return utf8(output + eol);
  if (output instanceof Uint8Array) return output;
  throw new TypeError(`Cannot write a record: its format must return text or a Uint8Array`);
}
