import { Linter } from "eslint";
import { resolve } from "node:path";
import ts from "typescript-eslint";
import { expect, test } from "vitest";
import { floors } from "../../scripts/floors-rule.js";

const config = {
  files: ["**/*.ts"],
  languageOptions: { parser: ts.parser },
  plugins: { own: { rules: { floors } } },
  rules: { "own/floors": "error" },
};
const lint = (file, code) => new Linter().verify(code, config, resolve(file)).map(({ message }) => message);

test.each([
  ["src/isa/a.ts", 'import { Hart } from "../hart/hart.js";'],
  ["src/hart/mmu/a.ts", 'import { Hart } from "../hart.js";'],
  ["server/rsp/a.ts", 'import { hex } from "../../src/spec/bits.js";'],
])("%s may hold %s", (file, code) => expect(lint(file, code)).toEqual([]));

test.each([
  ["src/hart/a.ts", 'import type { Decoded } from "../isa/instruction.js";', /not below/],
  ["src/memory/a.ts", 'export * from "../float/round.js";', /not below/],
  ["targets/board/a.ts", 'await import("../debug/target.js");', /not below/],
  ["targets/board/a.ts", 'type T = import("../debug/target.js").DebugTarget;', /not below/],
  ["server/rsp/a.ts", 'import type { Hart } from "../../src/hart/hart.js";', /through targets/],
  ["src/loose.ts", "", /on no floor/],
])("%s may not hold %s", (file, code, why) => expect(lint(file, code)).toEqual([expect.stringMatching(why)]));
