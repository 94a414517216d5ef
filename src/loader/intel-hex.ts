import { UserError } from "../spec/user-error.js";
import type { Image } from "./image.js";
import { BUILD_AGAIN, type DataRecord, imageOfRecords, linesOf, recordBytes, refuse } from "./records.js";

const Type = { Data: 0, End: 1, SegmentAddress: 2, StartSegment: 3, LinearAddress: 4, StartLinear: 5 };
const FRAMING = { mark: 1, uncounted: 5, sum: 0 };

export const INTEL_HEX_START = /^:[\da-f]{2}/i;

export function readIntelHex(text: string): Image {
  const records: DataRecord[] = [];
  let base = 0;
  let start: number | undefined;
  let ended = false;
  for (const line of linesOf(text)) {
    if (ended) refuse(line, "there is more after the end-of-file record");
    if (!line.text.startsWith(":")) refuse(line, 'an Intel HEX record starts with ":"');
    const record = recordBytes(line, FRAMING);
    const [offset, type, bytes] = [record.readUInt16BE(0), record[2], record.subarray(3)];
    const value = (size: number): number =>
      bytes.length === size ? bytes.readUIntBE(0, size) : refuse(line, `a record of type ${type} has ${size} bytes`);

    if (type === Type.Data) records.push({ line, address: base + offset, bytes });
    else if (type === Type.End) ended = true;
    else if (type === Type.SegmentAddress) base = value(2) * 0x10;
    else if (type === Type.LinearAddress) base = value(2) * 0x10000;
    else if (type === Type.StartSegment) start = (value(4) >>> 16) * 0x10 + (value(4) & 0xffff);
    else if (type === Type.StartLinear) start = value(4);
    else refuse(line, `Intel HEX has no record of type ${type}`);
  }
  if (!ended) throw new UserError(`this Intel HEX file is truncated: it has no end-of-file record. ${BUILD_AGAIN}`);
  return imageOfRecords("Intel HEX", records, start);
}
