/** The options that add devices. Where QEMU would put one on PCI, it goes on virtio-mmio, and a kernel finds it alike. */
import { toLittleEndian } from "../../../src/spec/bits.js";
import type { QemuSetup } from "../../../targets/board/qemu-setup.js";
import type { VirtioRequest } from "../../../targets/board/virtio.js";
import type { QemuArguments } from "./arguments.js";
import { Properties } from "./properties.js";

type Backend<Kind> = Extract<VirtioRequest, { kind: Kind }>;

const LONGEST_TAG = 31;
const DRIVERS = "The devices are virtio-blk-device, virtio-9p-device, virtio-rng-device and loader.";

export type Devices = Required<Pick<QemuSetup, "virtio" | "legacyVirtio" | "files" | "data" | "starts">>;

export function translateDevices(args: QemuArguments): Devices {
  const drives = [...args.each("drive"), ...args.all("hda").map(hardDisk)].map((it) => readDrive(it, args));
  const folders = new Map(args.each("fsdev", "fsdriver").map((it) => [it.need("id"), readFolder(it)]));
  for (const object of args.each("object", "type")) {
    object.oneOf("type", ["rng-random", "rng-builtin"]);
    object.finish("id", "filename");
  }

  const virtio: VirtioRequest[] = [];
  const loaders: Loader[] = [];
  const claimed = new Set<string | undefined>();
  for (const { option, value } of args.inOrder("device", "virtfs")) {
    const device = new Properties(`-${option}`, value, option === "device" ? "driver" : "fsdriver");
    const driver = option === "device" ? device.need("driver") : undefined;
    if (driver === undefined) virtio.push({ tag: tagOf(device), ...readFolder(device) });
    else if (driver === "loader") loaders.push(readLoader(device));
    else if (driver === "virtio-rng-device") virtio.push({ kind: "entropy", slot: slotOf(device, "rng") });
    else if (driver === "virtio-9p-device") {
      const id = device.need("fsdev");
      const folder = folders.get(id) ?? device.refuse(`there is no -fsdev with id=${id}.`);
      virtio.push({ ...folder, tag: tagOf(device), slot: slotOf(device) });
    } else if (driver === "virtio-blk-device") {
      const id = device.need("drive");
      if (claimed.has(id)) device.refuse(`the drive ${id} is attached already.`);
      claimed.add(id);
      const { disk } = drives.find((drive) => drive.id === id) ?? device.refuse(`there is no -drive with id=${id}.`);
      virtio.push({ ...disk, serial: device.take("serial"), slot: slotOf(device, "bootindex", "write-cache") });
    } else device.refuse(`${driver} is not supported. There is no PCI, network or display. ${DRIVERS}`);
  }
  return {
    virtio: [...virtio, ...drives.filter(({ id, attached }) => attached && !claimed.has(id)).map(({ disk }) => disk)],
    legacyVirtio: args.all("global").map(forcesLegacy).at(-1) ?? true,
    files: loaders.flatMap(({ file }) => file ?? []),
    data: loaders.flatMap(({ data }) => data ?? []),
    starts: loaders.flatMap(({ start }) => start ?? []),
  };
}

function hardDisk(file: string): Properties {
  return new Properties("-hda", `file=${file.replaceAll(",", ",,")}`);
}

function readDrive(drive: Properties, args: QemuArguments): { id?: string; attached: boolean; disk: Backend<"disk"> } {
  const path = drive.need("file");
  const format = drive.take("format") ?? "raw";
  if (format !== "raw") {
    drive.refuse(`format=${format} is not supported. Convert it: qemu-img convert -O raw ${path} disk.img`);
  }
  const attached = drive.oneOf("if", ["none", "virtio"]) !== "none";
  drive.oneOf("media", ["disk"]);
  const readOnly = [drive.flag("readonly"), drive.flag("read-only")].includes(true);
  const inMemory = drive.flag("snapshot") ?? args.has("snapshot");
  const id = drive.take("id");
  drive.finish("index", "cache", "aio", "discard", "detect-zeroes", "file.locking");
  return { id, attached, disk: { kind: "disk", path, mode: readOnly ? "read-only" : inMemory ? "memory" : "write" } };
}

function readFolder(folder: Properties): Omit<Backend<"share">, "tag"> {
  folder.oneOf("fsdriver", ["local"]);
  const share = { kind: "share", path: folder.need("path"), readOnly: folder.flag("readonly") ?? false } as const;
  folder.finish("id", "security_model", "multidevs", "writeout");
  return share;
}

function tagOf(device: Properties): string {
  const tag = device.need("mount_tag");
  return Buffer.byteLength(tag) <= LONGEST_TAG
    ? tag
    : device.refuse(`mount_tag may have ${LONGEST_TAG} bytes at most.`);
}

/** It is read last, and accepts the properties that change nothing. */
function slotOf(device: Properties, ...ignored: string[]): number | undefined {
  const bus = device.take("bus");
  device.finish("id", ...ignored);
  if (bus === undefined) return undefined;
  return Number(/^virtio-mmio-bus\.(\d+)$/.exec(bus)?.[1] ?? device.refuse(`bus=${bus} is not virtio-mmio-bus.N.`));
}

function forcesLegacy(text: string): boolean {
  const long = /^driver=([^,]*),property=([^,]*),value=/;
  const global = new Properties("-global", text.replace(long, "$1.$2="));
  const legacy = global.flag("virtio-mmio.force-legacy");
  global.finish();
  return legacy ?? true;
}

interface Loader {
  readonly file?: Devices["files"][number];
  readonly data?: Devices["data"][number];
  readonly start?: Devices["starts"][number];
}

/** The generic loader puts a file or a number in memory, or sets a hart's pc, or does both. */
function readLoader(loader: Properties): Loader {
  const file = loader.take("file");
  const [address, hart, value, length] = ["addr", "cpu-num", "data", "data-len"].map((key) => loader.integer(key));
  const [raw, bigEndian] = [loader.flag("force-raw"), loader.flag("data-be")];
  loader.finish("id");
  const start = hart === undefined ? undefined : { hart: Number(hart), file, address };
  if (file !== undefined) return { file: { name: file, address, raw }, start };
  if (address === undefined) return loader.refuse("loader needs file= or addr=.");
  if (value === undefined) return start ? { start } : loader.refuse("loader needs file=, data= or cpu-num=.");
  if (!length || length > 8n) return loader.refuse("loader's data= needs a data-len= from 1 to 8.");
  const bytes = toLittleEndian(value, Number(length));
  return { data: { address, bytes: bigEndian ? bytes.reverse() : bytes } };
}
