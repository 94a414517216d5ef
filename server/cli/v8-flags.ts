/** The flags were measured with Node 20. Another V8 may not know them, and would complain on standard error. */
const TUNED_V8 = 11;

const FLAGS = [
  // The compiler marks its ways out as unlikely. With this, V8 moves them away from the hot code.
  "--experimental-wasm-branch-hinting",
  // V8 optimises our TypeScript and the guest's code on the same threads. These two leave more time for the guest's.
  "--interrupt-budget=400000",
  "--max-inlined-bytecode-size-cumulative=200",
];

/** Call it after start-up, since any change of flags voids saved bytecode: Node's own, and what the build is saving. */
export function tuneV8(): void {
  if (parseInt(process.versions.v8) !== TUNED_V8 || process.env.SHADOWHART_SAVE_BYTECODE) return;
  for (const flag of FLAGS) process.getBuiltinModule("node:v8").setFlagsFromString(flag);
}
