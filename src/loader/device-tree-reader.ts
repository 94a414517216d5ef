import { UserError } from "../spec/user-error.js";
import { type DeviceNode, FDT, HEADER_SIZE, type Reservation } from "./device-tree.js";
import { stringAt } from "./elf-file.js";

const HEADER = { structure: 8, strings: 12, reservations: 16 };
const MAX_DEPTH = 64;

type OpenNode = Record<string, DeviceNode[string]>;

/** Reads a flattened device tree. The values of its properties stay bytes. */
export function readDeviceTree(bytes: Buffer): { root: DeviceNode; reservations: Reservation[] } {
  if (bytes.length < HEADER_SIZE || bytes.readUInt32BE() !== FDT.MAGIC) {
    throw new UserError('this is no flattened device tree. Compile its source with "dtc -O dtb".');
  }
  try {
    return { root: readNodes(bytes), reservations: readReservations(bytes) };
  } catch (error) {
    throw error instanceof RangeError ? damaged() : error;
  }
}

function readNodes(bytes: Buffer): DeviceNode {
  const strings = bytes.readUInt32BE(HEADER.strings);
  let at = bytes.readUInt32BE(HEADER.structure);
  const take = (length: number): Buffer => bytes.subarray(at, (at += Math.ceil(length / 4) * 4)).subarray(0, length);
  const cell = (): number => take(4).readUInt32BE();

  const open: OpenNode[] = [];
  while (open.length <= MAX_DEPTH) {
    const token = cell();
    const parent = open.at(-1);
    if (token === FDT.BEGIN_NODE) {
      const name = stringAt(bytes, at);
      take(Buffer.byteLength(name) + 1);
      const node = Object.create(null) as OpenNode;
      if (parent) parent[name] = node;
      open.push(node);
    } else if (token === FDT.PROP && parent) {
      const length = cell();
      const name = stringAt(bytes, strings + cell());
      parent[name] = take(length);
    } else if (token === FDT.END_NODE && parent) {
      open.pop();
      if (open.length === 0) return parent;
    } else if (token !== FDT.NOP) break;
  }
  throw damaged();
}

function readReservations(bytes: Buffer): Reservation[] {
  const reservations: Reservation[] = [];
  for (let at = bytes.readUInt32BE(HEADER.reservations); ; at += 16) {
    const [address, size] = [bytes.readBigUInt64BE(at), bytes.readBigUInt64BE(at + 8)];
    if (size === 0n) return reservations;
    reservations.push([address, size]);
  }
}

function damaged(): UserError {
  return new UserError("the device tree is truncated or damaged. Copy or build it again.");
}
