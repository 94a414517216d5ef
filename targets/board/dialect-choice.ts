import { detectDialect } from "../../src/isa/detect-dialect.js";
import type { DialectName } from "../../src/spec/extensions.js";
import type { NamedImage } from "./images.js";

const ATTRIBUTES: readonly [RegExp, DialectName][] = [
  [/_zisslpcfi/i, "draft"],
  [/_zicfi(ss|lp)/i, "ratified"],
];

/** `--cfi auto`. Instructions come first, as clang writes Zicfiss in the attributes of a draft program too. */
export function chooseDialect(images: readonly Pick<NamedImage, "name" | "code" | "arch">[]): {
  dialect: DialectName;
  reason: string;
} {
  for (const { name, code, arch = "" } of images) {
    const used = detectDialect(code);
    if (used) return { dialect: used, reason: `from the instructions of ${name}` };
    const [, declared] = ATTRIBUTES.find(([pattern]) => pattern.test(arch)) ?? [];
    if (declared) return { dialect: declared, reason: `from the attributes of ${name}` };
  }
  return { dialect: "ratified", reason: "by default" };
}
