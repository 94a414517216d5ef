/** A number is one cell and a bigint two. `true` is a property with no value, and undefined is none at all. */
type Property = true | undefined | string | number | readonly string[] | readonly (number | bigint)[] | Uint8Array;

/** Properties and child nodes, by name. */
export interface DeviceNode {
  readonly [name: string]: Property | DeviceNode;
}

export type Reservation = readonly [address: bigint, size: bigint];

export const FDT = { MAGIC: 0xd00dfeed, BEGIN_NODE: 1, END_NODE: 2, PROP: 3, NOP: 4, END: 9 };
const VERSION = 17;
const LAST_COMPATIBLE_VERSION = 16;
export const HEADER_SIZE = 40;
const BOOT_CPU = 0;

/** The flattened form of the Devicetree Specification, chapter 5. */
export function flattenDeviceTree(root: DeviceNode, reserved: readonly Reservation[] = []): Uint8Array {
  const structure: Buffer[] = [];
  const nameOffsets = new Map<string, number>();
  let names = "";

  function writeProperty(name: string, value: Buffer): void {
    const offset = nameOffsets.get(name) ?? names.length;
    if (!nameOffsets.has(name)) names += `${name}\0`;
    nameOffsets.set(name, offset);
    structure.push(cells([FDT.PROP, value.length, offset]), padded(value));
  }

  function writeNode(name: string, node: DeviceNode): void {
    structure.push(cells([FDT.BEGIN_NODE]), padded(encode(name)));
    const entries = Object.entries(node);
    for (const [key, value] of entries) if (value !== undefined && !isNode(value)) writeProperty(key, encode(value));
    for (const [key, value] of entries) if (isNode(value)) writeNode(key, value);
    structure.push(cells([FDT.END_NODE]));
  }

  writeNode("", root);
  const reservations = cells([...reserved.flat(), 0n, 0n]);
  const tree = Buffer.concat([...structure, cells([FDT.END])]);
  const treeOffset = HEADER_SIZE + reservations.length;
  const namesOffset = treeOffset + tree.length;
  const header = cells([
    ...[FDT.MAGIC, namesOffset + names.length, treeOffset, namesOffset, HEADER_SIZE],
    ...[VERSION, LAST_COMPATIBLE_VERSION, BOOT_CPU, names.length, tree.length],
  ]);
  return Buffer.concat([header, reservations, tree, Buffer.from(names)]);
}

export function isNode(value: Property | DeviceNode): value is DeviceNode {
  return typeof value === "object" && !Array.isArray(value) && !(value instanceof Uint8Array);
}

function encode(value: NonNullable<Property>): Buffer {
  if (value instanceof Uint8Array) return Buffer.from(value);
  const items = value === true ? [] : [value].flat();
  return Buffer.concat(items.map((item) => (typeof item === "string" ? Buffer.from(`${item}\0`) : cells([item]))));
}

function cells(values: readonly (number | bigint)[]): Buffer {
  const digits = values.map((value) => value.toString(16).padStart(typeof value === "bigint" ? 16 : 8, "0"));
  return Buffer.from(digits.join(""), "hex");
}

function padded(bytes: Buffer): Buffer {
  return Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
}
