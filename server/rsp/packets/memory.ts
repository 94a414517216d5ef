import { setImmediate } from "node:timers/promises";
import { hex } from "../../../src/spec/bits.js";
import { UserError } from "../../../src/spec/user-error.js";
import { fromHex, parseAddress, parseNumber, syntax, toHex } from "../fields.js";
import { compressZeros, PACKET_SIZE, unescapeBinary } from "../framing.js";
import { OK, type Context, type Packet } from "../packet.js";

/** Debuggers ask again for the rest. V8 would map fresh memory for each longer reply. */
const MAX_READ = PACKET_SIZE / 8;
const MAX_CRC_LENGTH = 2 ** 31;
const CRC_PIECE = 1 << 20;

/** CRC-32 as GDB has it: most significant bit first, from all ones, with no final inversion. */
const CRC_POLYNOMIAL = 0x04c11db7;
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte << 24;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder << 1) ^ (remainder < 0 ? CRC_POLYNOMIAL : 0);
  return remainder;
});

/** At least one byte, unless none was asked for. */
function read({ target, thread }: Context, address: bigint, length: number): Uint8Array {
  const bytes = target.readMemory(thread, address, length);
  if (bytes.length === 0 && length > 0) throw new UserError(`cannot read memory at ${hex(address)}`);
  return bytes;
}

function write({ target, thread }: Context, address: string, length: string, bytes: Uint8Array): string {
  if (bytes.length !== parseNumber(length)) throw new UserError("wrong length");
  if (bytes.length > 0) target.writeMemory(thread, parseAddress(target, address), bytes);
  return OK;
}

async function checksum(context: Context, address: bigint, length: number): Promise<number> {
  if (length > MAX_CRC_LENGTH) throw new UserError("too long");
  let crc = ~0;
  for (let done = 0; done < length;) {
    const bytes = read(context, address + BigInt(done), Math.min(length - done, CRC_PIECE));
    for (const byte of bytes) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ byte];
    done += bytes.length;
    await setImmediate();
    if (context.signal.aborted) throw new UserError("interrupted");
  }
  return crc >>> 0;
}

export const MEMORY_PACKETS: readonly Packet[] = [
  {
    name: "m",
    syntax: syntax("<number>,<number>"),
    handle: (context, address, length) =>
      compressZeros(
        toHex(read(context, parseAddress(context.target, address), Math.min(parseNumber(length), MAX_READ))),
      ),
  },
  {
    name: "M",
    syntax: syntax("<number>,<number>:<bytes>"),
    handle: (context, address, length, digits) => write(context, address, length, fromHex(digits)),
  },
  {
    name: "X",
    syntax: syntax("<number>,<number>:<rest>"),
    handle: (context, address, length, data) =>
      write(context, address, length, Buffer.from(unescapeBinary(data), "latin1")),
  },
  {
    name: "qCRC",
    syntax: syntax(":<number>,<number>"),
    async handle(context, address, length) {
      const crc = await checksum(context, parseAddress(context.target, address), parseNumber(length));
      return `C${crc.toString(16).padStart(8, "0")}`;
    },
  },
];
