import { isUtf8 } from "node:buffer";
import { UserError } from "../spec/user-error.js";

const SAMPLE_SIZE = 4096;
const LONGEST_TEXT = 256 * 2 ** 20;

/** Control characters, but for white space, escape, and the Ctrl-Z with which DOS ends a file. */
// eslint-disable-next-line no-control-regex
const BINARY = /[\x00-\x08\x0e-\x19\x1c-\x1f\x7f]/;

/** The file's text, or undefined if it is binary. */
export function decodeText(bytes: Buffer): string | undefined {
  const sample = bytes.subarray(0, SAMPLE_SIZE);
  const encoding = encodingOf(sample);
  const decode = (part: Buffer): string => new TextDecoder(encoding).decode(part);
  if (BINARY.test(withoutPadding(decode(sample)))) return undefined;
  if (encoding === "utf-8" && !isMostlyAscii(sample) && !isUtf8(bytes)) return undefined;
  if (bytes.length > LONGEST_TEXT)
    throw new UserError("it is text, and too large to be read as records. Give an ELF file.");
  return withoutPadding(decode(bytes));
}

/** By the byte-order mark or, without one, by the zero half of each ASCII character. */
function encodingOf(sample: Buffer): string {
  const start = sample.toString("latin1", 0, 16);
  if (/^\xff\xfe|^([^\0]\0){8}/.test(start)) return "utf-16le";
  if (/^\xfe\xff|^(\0[^\0]){8}/.test(start)) return "utf-16be";
  return "utf-8";
}

/** As text in a legacy code page is. */
function isMostlyAscii(sample: Buffer): boolean {
  return sample.filter((byte) => byte >= 0x80).length < sample.length / 4;
}

/** Some tools fill a text's last block with NULs. */
function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === "\0") end--;
  return /[\r\n]/.test(text.charAt(end - 1)) ? text.slice(0, end) : text;
}
