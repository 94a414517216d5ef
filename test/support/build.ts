import { execFileSync } from "node:child_process";

/** Tests run the bundled command, as users do, so it must be current. */
export function setup() {
  if (!process.env.SHADOWHART_SKIP_BUILD) execFileSync("node", ["scripts/build.js"], { stdio: "inherit" });
}
