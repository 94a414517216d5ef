import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { hex } from "../../src/spec/bits.js";
import { UserError } from "../../src/spec/user-error.js";
import type { Gdb } from "./gdb.js";

/** The protocol lets an answer be shorter than was asked for. */
const MAX_READ = 1 << 20;

interface Block {
  readonly offset: string;
  readonly contents: string;
}

/** Addresses wrap around, as they do for the hart. */
export function addressAt(reference: string, offset: number = 0): string {
  if (!/^(0x[\da-f]+|\d+)$/i.test(reference)) throw new UserError(`${JSON.stringify(reference)} is not an address.`);
  return hex(BigInt.asUintN(64, BigInt(reference) + BigInt(offset)));
}

/** Gives the first readable stretch, or else says how much to skip. */
export async function readMemory(gdb: Gdb, args: Dap.ReadMemoryArguments): Promise<Dap.ReadMemoryResponse["body"]> {
  const address = addressAt(args.memoryReference, args.offset);
  const count = Math.min(args.count, MAX_READ);
  const block = await firstBlock(gdb, address, count);
  const skipped = block ? Number(block.offset) : count;
  if (!block || skipped > 0) return { address, unreadableBytes: skipped };
  let bytes = Buffer.from(block.contents, "hex");
  // GDB may make up a byte past the end of memory.
  if (bytes.length < count && !(await firstBlock(gdb, addressAt(address, bytes.length - 1), 1)))
    bytes = bytes.subarray(0, -1);
  return { address, data: bytes.toString("base64"), unreadableBytes: count - bytes.length };
}

async function firstBlock(gdb: Gdb, address: string, count: number): Promise<Block | undefined> {
  const read = gdb.quietly<{ memory: Block[] }>(`-data-read-memory-bytes ${address} ${count}`);
  return (await read.catch(() => undefined))?.memory[0];
}

/** Writes all of the bytes or none, unless the editor allows a part: then those before the first that has no memory. */
export async function writeMemory(gdb: Gdb, args: Dap.WriteMemoryArguments): Promise<Dap.WriteMemoryResponse["body"]> {
  const { memoryReference, offset = 0, allowPartial } = args;
  const address = addressAt(memoryReference, offset);
  const wanted = Buffer.from(args.data, "base64");
  let room = 0;
  // What can be read can be written. GDB writes in pieces, so a failure would otherwise come too late.
  for (let more = 1; more > 0 && room < wanted.length; room += more) {
    const { data = "" } =
      (await readMemory(gdb, { memoryReference: address, offset: room, count: wanted.length - room })) ?? {};
    more = Buffer.byteLength(data, "base64");
  }
  if (room < wanted.length && !allowPartial)
    throw new UserError(`Cannot access memory at address ${addressAt(address, room)}`);
  if (room > 0) await gdb.quietly(`-data-write-memory-bytes ${address} ${wanted.toString("hex", 0, room)}`);
  return allowPartial ? { offset, bytesWritten: room } : { bytesWritten: room };
}
