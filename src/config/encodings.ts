// From a file's bytes to its text. What cannot be read becomes U+FFFD, which does no harm in a
// comment and is refused in a value.

const UNREADABLE = "\ufffd";

/** Windows-1252 from 0x80 to 0x9f. Some versions of Node's own decoder read these as Latin-1. */
const WINDOWS_1252 = "€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";

/** UTF-16 is known by its byte-order mark, or by the zero byte of a first character in ASCII. */
export function unicodeEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

export function decodeUnicode(bytes: Uint8Array): string {
  return new TextDecoder(unicodeEncoding(bytes)).decode(bytes);
}

/** `bytes` as Windows-1252, or `undefined` if they are Unicode, even with a stray byte. */
export function decodeWestern(bytes: Uint8Array): string | undefined {
  if (unicodeEncoding(bytes) !== "utf-8") return undefined;
  const asUtf8 = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  if (/[\x80-\ufffc]/.test(asUtf8)) return undefined;
  let text = "";
  for (const byte of bytes) text += WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte);
  // Western text has its accents among plain letters. A longer run is another code page's script.
  return text.replace(/[\x80-\uffff]{3,}/g, UNREADABLE);
}
