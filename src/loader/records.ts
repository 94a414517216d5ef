import { hex } from "../spec/bits.js";
import { UserError } from "../spec/user-error.js";
import { type Image, segmentOf } from "./image.js";

export const BUILD_AGAIN = "Copy the file again, or make it anew from the ELF file.";

export interface Line {
  readonly number: number;
  readonly text: string;
}

/** The lines that are neither blank nor comments, trimmed. */
export function* linesOf(text: string): Generator<Line> {
  let number = 0;
  for (const [line] of text.matchAll(/[^\r\n]*(?:\r\r?\n|\r|\n|$)/g)) {
    number++;
    const trimmed = line.replaceAll("\x1a", "").trim();
    if (!/^(#|;|\/\/|$)/.test(trimmed)) yield { number, text: trimmed };
  }
}

export function refuse(line: Line, problem: string): never {
  throw new UserError(`line ${line.number}: ${problem}. ${BUILD_AGAIN}`);
}

interface Framing {
  /** The length of the record's mark, before its digits. */
  readonly mark: number;
  /** How many of the record's bytes its first byte does not count. */
  readonly uncounted: number;
  /** What all of them add up to, modulo 256. */
  readonly sum: number;
}

/** A record's bytes between its count and its checksum, once both are found right. */
export function recordBytes(line: Line, { mark, uncounted, sum }: Framing): Buffer {
  const digits = line.text.slice(mark);
  if (/[^\da-f]/i.test(digits)) refuse(line, "the record has a character that is no hexadecimal digit");
  const bytes = Buffer.from(digits, "hex");
  const expected = 2 * ((bytes.at(0) ?? 0) + uncounted);
  if (digits.length < expected) refuse(line, "the record is truncated");
  if (digits.length > expected) refuse(line, "the record is longer than its count says");
  const given = bytes[bytes.length - 1];
  const right = bytes.reduce((rest, byte) => rest - byte, sum + given) & 0xff;
  if (given !== right) refuse(line, `bad checksum: it is ${hex(given)}, and the record's bytes give ${hex(right)}`);
  return bytes.subarray(1, -1);
}

export interface DataRecord {
  readonly line: Line;
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** Joins records into segments. Tools write a start address of 0 for none; the lowest address then stands in. */
export function imageOfRecords(format: Image["format"], records: DataRecord[], start: number | undefined): Image {
  const runs: DataRecord[][] = [];
  let previous: DataRecord | undefined;
  for (const record of records.filter(({ bytes }) => bytes.length > 0).sort((a, b) => a.address - b.address)) {
    const gap = previous ? record.address - previous.address - previous.bytes.length : Infinity;
    if (gap < 0)
      refuse(record.line, `its bytes at ${hex(record.address)} overlap those of line ${previous?.line.number}`);
    if (gap > 0) runs.push([]);
    runs[runs.length - 1].push(record);
    previous = record;
  }
  if (runs.length === 0) throw new UserError(`this ${format} file is empty: it has no data records. ${BUILD_AGAIN}`);
  const segments = runs.map((run) => segmentOf(Buffer.concat(run.map(({ bytes }) => bytes)), BigInt(run[0].address)));
  const entry = start ? BigInt(start) : segments[0].address;
  return { format, segments, entry, code: segments.map(({ bytes }) => bytes) };
}
