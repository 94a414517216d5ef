import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import type { Xlen } from "../../src/spec/bits.js";
import { assetPath } from "../host/assets.js";
import { firmwarePath } from "./bundled.js";

const SOURCES = "targets/firmware";

/** Builds the firmware into `folder`, with debug information that is relative to the package, wherever that lies. */
export function buildFirmware(clang: string, xlen: Xlen, folder: string): string {
  const clangHeaders = execFileSync(clang, ["-print-resource-dir"], { encoding: "utf8" }).trim();
  const sources = readdirSync(assetPath(SOURCES)).filter((file) => /\.[cS]$/.test(file));
  const output = join(folder, basename(firmwarePath(xlen)));
  const args = [
    // The base ISA alone, so that it runs on any hart that has S-mode.
    ...[`--target=riscv${xlen}-unknown-elf`, `-march=rv${xlen}i_zicsr`, "-mcmodel=medany", "-ffreestanding"],
    ...["-O2", "-flto", "-fno-strict-aliasing", "-Wall", "-Wextra", "-Werror"],
    ...["-g", "-fdebug-compilation-dir=.", `-ffile-prefix-map=${clangHeaders}=clang`],
    ...["-nostdlib", "-fuse-ld=lld", "-Wl,--nmagic", "-T", `${SOURCES}/link.ld`],
    ...sources.sort().map((file) => `${SOURCES}/${file}`),
  ];
  execFileSync(clang, [...args, "-o", output], { cwd: assetPath(".") });
  return output;
}
