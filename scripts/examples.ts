/** Rebuilds the examples and the firmware. They are committed, so that using them needs no cross-compiler. */
import { chmodSync } from "node:fs";
import { buildExample, EXAMPLES } from "../targets/examples/catalog.js";
import { buildFirmware } from "../targets/firmware/build.js";
import { assetPath } from "../targets/host/assets.js";
import { findClang } from "../targets/runtime/clang.js";

const built = [
  ...Object.keys(EXAMPLES).map((name) => buildExample(name, assetPath("targets/examples"))),
  ...([32, 64] as const).map((xlen) => buildFirmware(findClang().path, xlen, assetPath("targets/firmware"))),
];
for (const file of built) chmodSync(file, 0o644);
