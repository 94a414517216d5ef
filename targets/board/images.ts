import { detectXlen } from "../../src/isa/detect-xlen.js";
import { isElf } from "../../src/loader/elf-file.js";
import { readWithoutDebugInfo } from "../../src/loader/file-bytes.js";
import { readImage } from "../../src/loader/formats.js";
import { type Destination, flatImage, type Image, wordAt } from "../../src/loader/image.js";
import { readKernelImage } from "../../src/loader/kernel-image.js";
import { hex, type Xlen } from "../../src/spec/bits.js";
import { UserError } from "../../src/spec/user-error.js";
import { firmwarePath } from "../firmware/bundled.js";
import { resolveProgram } from "./examples.js";
import { concerning, readWholeFile } from "./files.js";
import {
  BASE,
  covers,
  KERNEL_BASE,
  MIB,
  overlap,
  parseAddress,
  roundUp,
  sizeOf,
  type Span,
  spanOf,
} from "./memory-map.js";
import { statedIsa } from "./isa-choice.js";
import type { BoardOptions } from "./options.js";
import type { BoardLog } from "./platform.js";
import type { LoaderFile } from "./qemu-setup.js";
import { formatSize } from "./size.js";

/** QEMU puts the initrd halfway up RAM, or this far above the kernel if that is less. */
const INITRD_OFFSET = 128 * MIB;
/** Linux takes for itself the whole of the last megapage that it lies in. */
const LARGEST_MEGAPAGE = 4 * MIB;

export interface NamedImage extends Image {
  /** As the user gave it. */
  readonly name: string;
}

export interface Images {
  readonly xlen: Xlen;
  readonly program?: NamedImage;
  readonly kernel?: NamedImage;
  readonly initrd?: NamedImage;
  /** The user's files. */
  readonly all: readonly NamedImage[];
  /** Ours, where it stands in for a program. */
  readonly firmware?: NamedImage;
}

/** Reads every file that the options name, and settles the XLEN. */
export function readImages(options: BoardOptions, ram: readonly Span[], log: BoardLog): Images {
  const isRam = (address: bigint): boolean => covers(ram, { start: address, end: address + 1n });
  const inRam: Destination = { base: BASE.ram, isRam };
  const readKernel = (xlen: Xlen): NamedImage | undefined =>
    readCode(options.kernel, (bytes) => readKernelImage(bytes, { base: KERNEL_BASE[xlen], force: true, isRam }));

  // With -bios none, the program is a -kernel, and may be packed as one.
  const program = readCode(options.program, (bytes) => (options.qemu ? readKernelImage : readImage)(bytes, inRam));
  const others = [
    ...(options.qemu?.files ?? []).map((file) => readLoaderFile(file, inRam)),
    ...(options.load ?? []).map((text) => readOther(text, inRam, log)),
  ];
  const stated = options.xlen ?? statedIsa(options)?.xlen ?? program?.xlen;
  let kernel = readKernel(stated ?? 64);
  const xlen =
    stated ?? kernel?.xlen ?? kernel?.likelyXlen ?? (options.qemu && xlenOf([program, kernel, ...others])) ?? 64;
  if (xlen !== (stated ?? 64)) kernel = readKernel(xlen);
  if (program?.format === "flat") log.info(`${program.name} has no format, so it runs as a flat RV${xlen} binary.`);
  for (const image of [program, kernel]) if (image) checkClass(image, xlen, options);

  const initrd = read(options.initrd, (bytes) => dataImage(bytes, placeInitrd(bytes.length, xlen, kernel, ram)));
  const all = [program, kernel, initrd, ...others].filter((image) => image !== undefined);
  const wantsFirmware = !program && (kernel !== undefined || options.qemu?.firmware);
  const firmware = wantsFirmware ? readCode(firmwarePath(xlen), (bytes) => readImage(bytes, inRam)) : undefined;
  // What is linked in the firmware's place is its own firmware.
  const displaced = firmware && all.some((image) => collide(image, firmware));
  return { xlen, program, kernel, initrd, all, firmware: displaced ? undefined : firmware };
}

/** What a file says of its XLEN, or else what its code suggests. */
export function likelyXlen(image: Image): Xlen | undefined {
  return image.xlen ?? image.likelyXlen ?? detectXlen(image.entry, (address) => wordAt(image, address));
}

function xlenOf(images: readonly (Image | undefined)[]): Xlen | undefined {
  const present = images.filter((image) => image !== undefined);
  return present.find(({ xlen }) => xlen)?.xlen ?? present.map(likelyXlen).find(Boolean);
}

type Parser = (bytes: Buffer) => Image;

function readCode(name: string | undefined, parse: Parser): NamedImage | undefined {
  return read(name, parse, readWithoutDebugInfo);
}

function read(name: string | undefined, parse: Parser, readBytes?: (path: string) => Buffer): NamedImage | undefined {
  if (name === undefined) return undefined;
  const path = resolveProgram(name);
  return concerning(name, () => ({ ...parse(readWholeFile(path, readBytes)), name }));
}

function readOther(text: string, inRam: Destination, log: BoardLog): NamedImage | undefined {
  const [, name = text, address] = /^(.+)@([^@/]*)$/s.exec(text) ?? [];
  if (address === undefined) return read(name, (bytes) => placedByItself(bytes, inRam));
  const base = parseAddress(address, "--load");
  return read(name, (bytes) => placedAt(bytes, { ...inRam, base }, (note) => log.info(`${name}: ${note}`)));
}

function readLoaderFile({ name, address, raw }: LoaderFile, inRam: Destination): NamedImage | undefined {
  return read(name, (bytes) => {
    if (address !== undefined && (raw || !isElf(bytes))) return flatImage(bytes, address);
    const image = readImage(bytes, inRam);
    if (!raw && image.format !== "flat") return image;
    throw new UserError("-device loader needs to know where this goes. Give addr=.");
  });
}

function collide(a: Image, b: Image): boolean {
  return a.segments.some((one) => b.segments.some((other) => overlap(spanOf(one), spanOf(other))));
}

/** Where QEMU puts it, unless the kernel reaches that far. */
function placeInitrd(size: number, xlen: Xlen, kernel: Image | undefined, ram: readonly Span[]): bigint {
  const taken = kernel?.segments.map(spanOf) ?? [];
  const startWith = (memory: number): bigint => {
    const start = KERNEL_BASE[xlen] + BigInt(Math.min(Math.floor(memory / 2), INITRD_OFFSET));
    const inTheWay = taken.some((span) => overlap(span, { start, end: start + BigInt(size) }));
    return inTheWay ? roundUp(taken[taken.length - 1].end, LARGEST_MEGAPAGE) : start;
  };
  const start = startWith(sizeOf(ram[0]));
  const span = { start, end: start + BigInt(size) };
  if (covers(ram, span)) return start;
  let memory = 2 ** Math.ceil(Math.log2(sizeOf(ram[0]) + 1));
  while (startWith(memory) + BigInt(size) >= BASE.ram + BigInt(memory)) memory *= 2;
  throw new UserError(`from ${hex(start)} on, it would reach outside RAM. Use --memory ${formatSize(memory)}.`);
}

function dataImage(bytes: Buffer, address: bigint): Image {
  return { ...flatImage(bytes, address), code: [] };
}

function placedByItself(bytes: Buffer, destination: Destination): Image {
  const image = readImage(bytes, destination);
  if (image.format === "flat") throw new UserError("--load needs to know where this goes. Write FILE@ADDRESS.");
  return image;
}

/** Any file may be data. But a program that belongs at the given address is loaded as a program. */
function placedAt(bytes: Buffer, destination: Destination, note: (text: string) => void): Image {
  try {
    const image = readImage(Buffer.from(bytes), destination);
    const { address } = image.segments[0];
    if (image.format !== "flat" && address === destination.base) return image;
    if (image.format !== "flat") {
      note(`loaded as plain bytes. To load it as a program, at ${hex(address)}, leave out the address.`);
    }
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
  }
  return dataImage(bytes, destination.base);
}

function checkClass(image: NamedImage, xlen: Xlen, options: BoardOptions): void {
  if (image.xlen === undefined || image.xlen === xlen) return;
  const cure = options.isa
    ? `Use an RV${image.xlen} --isa`
    : options.xlen
      ? `Use --xlen ${image.xlen}`
      : `Build it for RV${xlen}, as ${options.program} is`;
  throw new UserError(`${image.name}: this is an RV${image.xlen} program, and the harts are RV${xlen}. ${cure}.`);
}
