import { readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { createMachine } from "../../../server/index.js";
import { assetPath } from "../../../targets/host/assets.js";
import { resolveProgram } from "../../../targets/board/examples.js";
import { buildExample, EXAMPLES } from "../../../targets/examples/catalog.js";
import { scratchDir } from "../../support/cli.js";
import { contentsOf } from "../../support/contents.js";

const NAMES = Object.keys(EXAMPLES);

const VIOLATIONS = {
  smash: ["return_mismatch", "victim", "S"],
  "smash-ratified": ["return_mismatch", "victim", "S"],
  "stray-store": ["shadow_write", "forge", "S"],
  overflow: ["shadow_access", "count_down", "S"],
  firmware: ["shadow_write", "wipe", "M"],
  "missing-pad": ["missing_pad", "unlock", "S"],
  "wrong-label": ["wrong_label", "quit", "M"],
  guest: ["return_mismatch", "victim", "VS"],
};

const OUTPUTS = {
  "control-stack": "the sum of 1 to 10 is 55\n",
  longjmp: "giving up, 5 entries below main\nrecovered, 0 entries below main\n",
  "stack-switch": "ping 1\npong 1\nping 2\npong 2\nping 3\npong 3\n",
};

test("each example is built, tested and documented", () => {
  const built = readdirSync(assetPath("targets/examples")).filter((file) => file.endsWith(".elf"));
  expect(built.map((file) => basename(file, ".elf")).sort()).toEqual(NAMES.toSorted());
  expect(["unprotected", ...Object.keys({ ...VIOLATIONS, ...OUTPUTS })].sort()).toEqual(NAMES.toSorted());
  for (const name of NAMES) expect(readFileSync(assetPath("docs/examples.md"), "utf8")).toContain(`\`${name}\``);
});

test.each(Object.entries(VIOLATIONS))(
  "%s violates once, and its handler ends it",
  async (name, [kind, symbol, mode]) => {
    const { violations, status } = await createMachine({ program: `example:${name}` }).run({ onViolation: "trap" });
    expect(violations).toMatchObject([{ kind, symbol, report: expect.stringContaining(` ${mode}-mode`) }]);
    expect(status).toBe(134);
  },
);

test.each(Object.entries(OUTPUTS))("%s runs cleanly", async (name, output) => {
  const result = await createMachine({ program: `example:${name}` }).run();
  expect(result).toEqual({ outcome: "exit", status: 0, output, violations: [] });
});

test.each([
  ["smash", "hijacked"],
  ["smash-ratified", "hijacked"],
  ["missing-pad", "unlocked"],
])("without CFI, the attack in %s succeeds", async (name, text) => {
  const { output } = await createMachine({ program: `example:${name}`, cfi: "off" }).run({ maxInstructions: 1e6 });
  expect(output).toContain(text);
});

test("the attack in unprotected succeeds, unless the guard is on", async () => {
  const run = (guard: boolean) => createMachine({ program: "example:unprotected", guard }).run();
  expect(await run(false)).toMatchObject({ output: "try again\naccess granted\n", violations: [] });
  expect(await run(true)).toMatchObject({
    output: "try again\n",
    violations: [{ kind: "guard_return", symbol: "greet" }],
  });
});

test.each(NAMES)("the committed %s matches its sources (else: npm run examples)", (name) => {
  const committed = resolveProgram(`example:${name}`);
  expect(contentsOf(committed)).toBe(contentsOf(buildExample(name, scratchDir())));
  expect(readFileSync(committed, "latin1")).not.toMatch(/\0\/[\w.-]+\/[\w.-]{2,}/);
});
