import { Decompress } from "fzstd";

/** Loading zlib takes time that most runs need not spend. */
export const zlib = (): typeof import("node:zlib") => process.getBuiltinModule("node:zlib");

/** The zstd decoder cannot be stopped within a piece, and four bytes of one may stand for 128 KiB. */
const ZSTD_PIECE = 4096;

/** Each throws if the data is damaged, or would grow beyond `limit` bytes. */
export const UNPACK = {
  zlib: (packed: Buffer, limit: number): Buffer => zlib().inflateSync(packed, { maxOutputLength: limit }),
  gzip: (packed: Buffer, limit: number): Buffer => zlib().gunzipSync(packed, { maxOutputLength: limit }),
  zstd(packed: Buffer, limit: number): Buffer {
    const pieces: Uint8Array[] = [];
    let length = 0;
    const decoder = new Decompress((piece) => {
      if ((length += piece.length) > limit) throw new RangeError("the unpacked data is too large");
      pieces.push(piece);
    });
    for (let at = 0; at < packed.length; at += ZSTD_PIECE) {
      decoder.push(packed.subarray(at, at + ZSTD_PIECE), at + ZSTD_PIECE >= packed.length);
    }
    return Buffer.concat(pieces);
  },
};
