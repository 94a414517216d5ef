import { hex, type Xlen } from "../../src/bits.js";
import { readImage } from "../../src/loader/formats.js";
import { type Destination, flatImage, type Image } from "../../src/loader/image.js";
import { UserError } from "../../src/user-error.js";
import type { BoardLog } from "./board.js";
import { resolveProgram } from "./examples.js";
import { concerning, readWholeFile } from "./files.js";
import { BASE, covers, KERNEL_BASE, parseAddress, sizeOf, type Span } from "./memory-map.js";
import type { BoardOptions } from "./options.js";

/** QEMU puts the initrd halfway up RAM, or this far above the kernel if that is less. */
const INITRD_OFFSET = 128 * 2 ** 20;

export interface NamedImage extends Image {
  /** As the user gave it. */
  readonly name: string;
}

export interface Images {
  readonly xlen: Xlen;
  readonly program?: NamedImage;
  readonly kernel?: NamedImage;
  readonly initrd?: NamedImage;
  readonly all: readonly NamedImage[];
}

/** Reads every file that the options name, and settles the XLEN. */
export function readImages(options: BoardOptions, ram: readonly Span[], log: BoardLog): Images {
  const isRam = (address: bigint): boolean => covers(ram, { start: address, end: address + 1n });
  const read = (name: string | undefined, parse: (bytes: Buffer) => Image): NamedImage | undefined => {
    if (name === undefined) return undefined;
    const path = resolveProgram(name);
    return concerning(name, () => ({ ...parse(readWholeFile(path)), name }));
  };
  const readKernel = (xlen: Xlen): NamedImage | undefined =>
    read(options.kernel, (bytes) => readImage(bytes, { base: KERNEL_BASE[xlen], force: true, isRam }));

  const program = read(options.program, (bytes) => readImage(bytes, { base: BASE.ram, isRam }));
  const xlen = options.xlen ?? program?.xlen ?? readKernel(64)?.xlen ?? 64;
  if (program?.format === "flat") log.info(`${program.name} has no format, so it runs as a flat RV${xlen} binary.`);
  const kernel = readKernel(xlen);
  const initrdOffset = Math.min(Math.floor(sizeOf(ram[0]) / 2), INITRD_OFFSET);
  const initrd = read(options.initrd, (bytes) => dataImage(bytes, KERNEL_BASE[xlen] + BigInt(initrdOffset)));
  const others = (options.load ?? []).map((text) => {
    const [, name = text, address] = /^(.+)@([^@/]*)$/s.exec(text) ?? [];
    if (address === undefined) return read(name, (bytes) => placedByItself(bytes, { base: BASE.ram, isRam }));
    const base = parseAddress(address, "--load");
    return read(name, (bytes) => placedAt(bytes, { base, isRam }, (note) => log.info(`${name}: ${note}`)));
  });

  const all = [program, kernel, initrd, ...others].filter((image) => image !== undefined);
  for (const image of [program, kernel]) if (image) checkClass(image, xlen, options);
  return { xlen, program, kernel, initrd, all };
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
  const cure = options.xlen ? `Use --xlen ${image.xlen}` : `Build it for RV${xlen}, as ${options.program} is`;
  throw new UserError(`${image.name}: this is an RV${image.xlen} program, and the harts are RV${xlen}. ${cure}.`);
}
