import { parseNumber, syntax } from "./fields.js";
import { escapeBinary, PACKET_SIZE } from "./framing.js";
import type { Context, Packet } from "./packet.js";

/** Escapes can double what is sent. */
export const MAX_PIECE = PACKET_SIZE / 2 - 64;

/** The packet by which a client reads an object piece by piece. `annex` is the pattern for which one of its kind. */
export function transferPacket(
  object: string,
  annex: string,
  contents: (context: Context) => Uint8Array | string,
): Packet {
  const name = `qXfer:${object}:read`;
  return {
    name,
    syntax: syntax(`:${annex}:<number>,<number>`),
    features: [`${name}+`],
    handle(context, offset, length) {
      const bytes = Buffer.from(contents(context));
      const end = parseNumber(offset) + Math.min(parseNumber(length), MAX_PIECE);
      return (
        (end < bytes.length ? "m" : "l") + escapeBinary(bytes.subarray(parseNumber(offset), end).toString("latin1"))
      );
    },
  };
}
