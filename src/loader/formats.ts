import { UserError } from "../spec/user-error.js";
import { isElf } from "./elf-file.js";
import { readElf } from "./elf.js";
import { type Destination, flatImage, type Image } from "./image.js";
import { INTEL_HEX_START, readIntelHex } from "./intel-hex.js";
import { linesOf } from "./records.js";
import { readSRecords, S_RECORD_START } from "./s-records.js";
import { decodeText } from "./text.js";

const UNPACK = "Unpack it first.";
const GIVE_A_PROGRAM = "Give an ELF file, a flat binary, Intel HEX or S-records.";
const BUILD_FOR_RISCV = 'Build it with a RISC-V compiler, such as "shadowhart cc".';

/** Files that would otherwise run as flat binaries: their first bytes in hexadecimal, what they are, and the cure. */
const MISTAKES: readonly [RegExp, string, string][] = [
  [/^1f8b08/, "compressed with gzip", UNPACK],
  [/^fd377a585a00/, "compressed with xz", UNPACK],
  [/^28b52ffd/, "compressed with zstd", UNPACK],
  [/^425a683/, "compressed with bzip2", UNPACK],
  [/^(04224d18|02214c18)/, "compressed with lz4", UNPACK],
  [/^504b0304/, "a zip archive", UNPACK],
  [/^.{514}7573746172/, "a tar archive", UNPACK],
  [/^30373037303[12]/, "a cpio archive", "Give it to --initrd."],
  [/^213c617263683e0a/, "a library of object files", "Link it into a program first."],
  [/^4243c0de/, "LLVM bitcode", "Link it into a program first."],
  [/^d00dfeed/, "a device tree or a FIT image", "Put it in memory with --load FILE@ADDRESS."],
  [/^27051956/, "a U-Boot image", "Put it in memory with --load FILE@ADDRESS."],
  [/^(c[ef]faedfe|cafebabe)/, "a Mach-O or Java file", BUILD_FOR_RISCV],
  // A Linux kernel with an EFI stub starts with "MZ" too, but has "RSC\x05" at offset 56.
  [/^4d5a(?!.{108}52534305)/, "a Windows or EFI program", BUILD_FOR_RISCV],
  [/^0061736d/, "WebAssembly", BUILD_FOR_RISCV],
  [/^25504446/, "a PDF document", GIVE_A_PROGRAM],
  [/^(89504e47|ffd8ff)/, "a picture", GIVE_A_PROGRAM],
  [/^7f(45(4c)?)?$/, "a truncated ELF file", "Copy or build it again."],
];
const MAGIC_REACH = 264;

/** Tells a program's format from its contents, never from its name. */
export function readImage(bytes: Buffer, destination: Destination): Image {
  if (isElf(bytes)) return readElf(bytes, destination);

  const magic = bytes.toString("hex", 0, MAGIC_REACH);
  const mistake = MISTAKES.find(([pattern]) => pattern.test(magic));
  if (mistake) throw new UserError(`this is ${mistake[1]}, not a program that a hart can run. ${mistake[2]}`);

  const text = decodeText(bytes);
  return text === undefined ? flatImage(bytes, destination.base) : readText(text);
}

function readText(text: string): Image {
  const [{ text: first } = { text: "" }] = linesOf(text);
  if (text.trim() === "") throw new UserError("the file is empty but for white space. Build or copy it again.");
  if (INTEL_HEX_START.test(first)) return readIntelHex(text);
  if (S_RECORD_START.test(first)) return readSRecords(text);
  throw new UserError(
    `this is text, not a program. If it is source code, compile it with "shadowhart cc FILE -o PROGRAM". ${GIVE_A_PROGRAM}`,
  );
}
