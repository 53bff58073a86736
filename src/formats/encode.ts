import type { ByteBuffer } from "../util/bytes.ts";
import { Check } from "../util/options.ts";
import { utf8 } from "../util/text.ts";

/** The bytes that a sink writes for a format's result: text gets a line end, and bytes do not. */
export function toBytes(output: string | Uint8Array, eol: string = "\n"): Uint8Array {
  if (typeof output === "string") return utf8(output + eol);
  if (output instanceof Uint8Array) return output;
  return new Check("write").fail("the format's result", "a string or a Uint8Array", output);
}

/** Appends to `buffer` the bytes that `toBytes` would give. */
export function appendOutput(buffer: ByteBuffer, output: string | Uint8Array, eol: string): void {
  if (typeof output === "string") buffer.appendText(output + eol);
  else buffer.append(toBytes(output));
}
