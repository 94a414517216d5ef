// `set-up` makes the chroot of today's tools. `test` then runs vitest with them, with any further arguments.
import { spawnSync } from "node:child_process";
import { delimiter, dirname } from "node:path";
import { UserError } from "../../src/spec/user-error.js";
import { assetPath } from "../../targets/host/assets.js";
import { setUp } from "./set-up.js";
import { ADDED, latestNode, SID, sidFile } from "./sid.js";

function test(args: string[]): number {
  const node = latestNode();
  const vitest = [node, assetPath("node_modules/vitest/vitest.mjs"), "run", ...args];
  const env = { ...process.env, SHADOWHART_SID: SID, PATH: dirname(node) + delimiter + process.env.PATH };
  return spawnSync(sidFile(ADDED.enter), vitest, { cwd: assetPath("."), env, stdio: "inherit" }).status ?? 1;
}

try {
  const [job, ...args] = process.argv.slice(2);
  setUp();
  if (job === "test") process.exitCode = test(args);
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
