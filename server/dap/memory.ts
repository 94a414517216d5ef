import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { hex } from "../../src/bits.js";
import { UserError } from "../../src/user-error.js";
import type { Gdb } from "./gdb.js";

/** The protocol lets an answer be shorter than was asked for. */
const MAX_READ = 1 << 20;

/** Addresses wrap around, as they do for the hart. */
export function addressAt(reference: string, offset: number = 0): string {
  if (!/^(0x[\da-f]+|\d+)$/i.test(reference)) throw new UserError(`${JSON.stringify(reference)} is not an address.`);
  return hex(BigInt.asUintN(64, BigInt(reference) + BigInt(offset)));
}

/** Gives the first readable stretch, or else says how much to skip. */
export async function readMemory(gdb: Gdb, args: Dap.ReadMemoryArguments): Promise<Dap.ReadMemoryResponse["body"]> {
  const address = addressAt(args.memoryReference, args.offset);
  const count = Math.min(args.count, MAX_READ);
  const [block] = await gdb
    .quietly<{ memory: { offset: string; contents: string }[] }>(`-data-read-memory-bytes ${address} ${count}`)
    .then(({ memory }) => memory)
    .catch(() => []);
  const skipped = block ? Number(block.offset) : count;
  if (!block || skipped > 0) return { address, unreadableBytes: skipped };
  const bytes = Buffer.from(block.contents, "hex");
  return { address, data: bytes.toString("base64"), unreadableBytes: count - bytes.length };
}

export async function writeMemory(gdb: Gdb, args: Dap.WriteMemoryArguments): Promise<Dap.WriteMemoryResponse["body"]> {
  const bytes = Buffer.from(args.data, "base64");
  const address = addressAt(args.memoryReference, args.offset);
  if (bytes.length > 0) await gdb.quietly(`-data-write-memory-bytes ${address} ${bytes.toString("hex")}`);
  return { bytesWritten: bytes.length };
}
