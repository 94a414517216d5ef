import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { assetPath } from "../../targets/host/assets.js";
import { CLI, scratchDir, start } from "../support/cli.js";

/** What tells Node 18 and 21 from the versions that work. */
const OLD_NODE = "data:text/javascript,delete process.getBuiltinModule";

test.each([CLI, assetPath("scripts/install.js"), assetPath("scripts/build.js")])(
  "on an old Node, %s names the versions that work, in one line",
  async (script) => {
    expect(await start(process.execPath, ["--import", OLD_NODE, script]).exited).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/^shadowhart: .*20\.19.*22\.3.*\n$/),
    });
  },
);

test("starting and building run no program but node and npm", () => {
  const { scripts } = JSON.parse(readFileSync(assetPath("package.json"), "utf8"));
  const commands = [scripts.start, scripts.build, scripts.prepare].flatMap((script) => script.split(" && "));
  expect(commands.filter((command) => !/^(node|npm) [\w ./:-]+$/.test(command))).toEqual([]);
});

test("a checkout with core.autocrlf=true has the same bytes", () => {
  const folder = scratchDir();
  const files = ["server/cli/launch.ts", "targets/examples/smash.c", "targets/examples/smash.elf"];
  const git = (...args: string[]) => execFileSync("git", args, { cwd: assetPath(".") });
  git("-c", "core.autocrlf=true", "checkout-index", `--prefix=${folder}/`, ...files);
  for (const file of files) expect(readFileSync(join(folder, file)).equals(git("show", `:${file}`)), file).toBe(true);
});
