/**
 * What the harts find at reset: the files in RAM, the device tree in a1, and in a2 the words by which OpenSBI's
 * `fw_dynamic`, and our own firmware, learn where the kernel is.
 */
import { type Image, type Segment, segmentOf, wordAt } from "../../src/loader/image.js";
import type { Machine } from "../../src/machine/machine.js";
import { hex, toLittleEndian, type Xlen } from "../../src/spec/bits.js";
import { Mode } from "../../src/spec/mode.js";
import { UserError } from "../../src/spec/user-error.js";
import type { Images, NamedImage } from "./images.js";
import { checkEntry, placeDeviceTree } from "./layout.js";
import { BASE, covers, intersection, KERNEL_BASE, sizeOf, type Span, spanOf, union } from "./memory-map.js";
import type { BoardOptions } from "./options.js";
import type { BoardLog } from "./platform.js";

const DYNAMIC_INFO = { magic: 0x4942534fn, version: 2n, options: 0n, bootHart: 0n };

/** Firmware adds to the device tree where it lies. The last bytes of this room hold the words for a2. */
const DEVICE_TREE_SLACK = 0x2000;

interface Parts {
  readonly options: BoardOptions;
  readonly images: Images;
  readonly ram: readonly Span[];
  readonly deviceTree: Uint8Array;
}

export function prepareBoot(machine: Machine, { options, images, ram, deviceTree }: Parts, log: BoardLog): void {
  const { program, kernel, firmware, all } = images;
  const startOf = (image: NamedImage): bigint => {
    const entry = (options.qemu && firstInstruction(image, machine)) ?? image.entry;
    checkEntry({ ...image, entry }, [image, ...all], machine.instructions);
    return entry;
  };
  const first = program ?? firmware ?? kernel;
  const entry = first ? startOf(first) : BASE.ram;
  const info = dynamicInfo(machine.xlen, kernel ? startOf(kernel) : KERNEL_BASE[machine.xlen]);

  const files = firmware ? [firmware, ...all] : all;
  const segments = [...files.flatMap((image) => image.segments), ...presetWords(options, ram)];
  const zeros = files.flatMap((image) => image.zeros ?? []).map(spanOf);
  const cleared = union([...segments.map(spanOf), ...zeros.flatMap((span) => intersection(ram, span))]);

  const room = deviceTree.length + DEVICE_TREE_SLACK;
  // Zeros that claim no room are avoided if they can be.
  const address = [cleared, union(segments.map(spanOf))].map((it) => placeDeviceTree(room, ram[0], it)).find(Boolean);
  if (address === undefined) {
    log.warn("RAM has no room for the device tree, so a1 and a2 are 0. Raise --memory.");
    machine.boot = { entry, deviceTree: 0n };
  } else {
    const a2 = (address + BigInt(room - info.length)) & ~7n;
    segments.push(segmentOf(deviceTree, address), segmentOf(info, a2));
    machine.boot = { entry, deviceTree: address, a2 };
  }

  // New RAM is zero already. A guest that reboots finds its files as they were at first.
  const write = (): void => segments.forEach((segment) => machine.ram.write(segment.address, segment.bytes));
  write();
  machine.onReboot = () => {
    if (options.reboot === false) return machine.exit(0);
    for (const span of cleared) machine.ram.write(span.start, new Uint8Array(sizeOf(span)));
    write();
  };
  divertHarts(machine, options, images);
}

/** QEMU starts a file at its lowest address, whatever its entry point. */
function firstInstruction(image: Image, { instructions }: Machine): bigint | undefined {
  const [{ address }] = image.segments;
  const word = wordAt(image, address);
  const startsThere = [BASE.ram, ...Object.values(KERNEL_BASE)].includes(address);
  return startsThere && word !== undefined && instructions.decode(word) ? address : undefined;
}

function dynamicInfo(xlen: Xlen, nextAddress: bigint): Uint8Array {
  const { magic, version, options, bootHart } = DYNAMIC_INFO;
  const words = [magic, version, nextAddress, BigInt(Mode.S), options, bootHart];
  return Buffer.concat(words.map((word) => toLittleEndian(word, xlen / 8)));
}

function presetWords({ qemu }: BoardOptions, ram: readonly Span[]): Segment[] {
  const segments = (qemu?.data ?? []).map(({ address, bytes }) => segmentOf(bytes, address));
  const outside = segments.find((segment) => !covers(ram, spanOf(segment)));
  if (outside) throw new UserError(`-device loader: its data at ${hex(outside.address)} is outside RAM.`);
  return segments;
}

/** QEMU's loader device can give one hart a start of its own. */
function divertHarts(machine: Machine, { qemu }: BoardOptions, { all }: Images): void {
  for (const { hart, file, address } of qemu?.starts ?? []) {
    const image = all.find(({ name, format }) => name === file && format !== "flat");
    const pc = image?.entry ?? address;
    const diverted = machine.harts.at(hart);
    if (!diverted) throw new UserError(`-device loader: there is no hart ${hart}. Raise -smp.`);
    if (pc !== undefined) machine.attach({ reset: () => (diverted.pc = pc), save: () => undefined, restore: () => {} });
  }
}
