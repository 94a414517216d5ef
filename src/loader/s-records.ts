import { UserError } from "../spec/user-error.js";
import type { Image } from "./image.js";
import { BUILD_AGAIN, type DataRecord, imageOfRecords, linesOf, recordBytes, refuse } from "./records.js";

type Kind = "header" | "data" | "count" | "start";

/** What each type of record is, and the size of its address field. */
const TYPES: Record<string, [Kind, number] | undefined> = {
  S0: ["header", 2],
  S1: ["data", 2],
  S2: ["data", 3],
  S3: ["data", 4],
  S5: ["count", 2],
  S6: ["count", 3],
  S7: ["start", 4],
  S8: ["start", 3],
  S9: ["start", 2],
};
const FRAMING = { mark: 2, uncounted: 1, sum: 0xff };

export const S_RECORD_START = /^S\d[\da-f]{4}/i;

export function readSRecords(text: string): Image {
  const records: DataRecord[] = [];
  let start: number | undefined;
  let last: Kind | undefined;
  for (const line of linesOf(text)) {
    if (last === "start") refuse(line, "there is more after the termination record");
    const [kind, addressSize] =
      TYPES[line.text.slice(0, 2).toUpperCase()] ?? refuse(line, "an S-record starts with S0 to S3, or S5 to S9");
    const record = recordBytes(line, FRAMING);
    if (record.length < addressSize) refuse(line, "the record is too short for its address");
    const address = record.readUIntBE(0, addressSize);

    if (kind === "data") records.push({ line, address, bytes: record.subarray(addressSize) });
    if (kind === "start") start = address;
    if (kind === "count" && address !== records.length) {
      refuse(line, `it counts ${address} data records, and there are ${records.length}`);
    }
    last = kind;
  }
  // A file with no start address may end in its count, which shows as well that it is whole.
  if (last !== "start" && last !== "count") {
    throw new UserError(`this S-record file is truncated: it has no termination record. ${BUILD_AGAIN}`);
  }
  return imageOfRecords("S-record", records, start);
}
