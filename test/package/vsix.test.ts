import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { assetPath } from "../../targets/host/assets.js";
import { BOARD_FLAGS } from "../../targets/board/options.js";
import { Editor } from "../clients/dap/editor.js";
import { scratchDir, start } from "../support/cli.js";

let extension: string;
const read = (path: string) => readFileSync(join(extension, path), "utf8");
const manifest = () => JSON.parse(read("package.json"));

beforeAll(() => {
  const cwd = scratchDir();
  execFileSync(assetPath("node_modules/.bin/tsx"), [assetPath("scripts/vsix.ts"), "packed.vsix"], { cwd });
  execFileSync("python3", ["-m", "zipfile", "--extract", "packed.vsix", "."], { cwd });
  extension = join(cwd, "extension");
});

test("the adapter that the manifest names runs the example that it offers, with the sources inside", async () => {
  const [{ program, args, initialConfigurations }] = manifest().contributes.debuggers;
  const editor = new Editor(start(process.execPath, [join(extension, program), ...args]));
  await editor.open("launch", initialConfigurations[0]);
  expect(await editor.move("configurationDone")).toMatchObject({ reason: "exception" });
  expect((await editor.frames())[1]).toMatchObject({
    name: "inner",
    source: { path: join(extension, "targets/examples/smash.c") },
  });
});

test("it has its code, a schema with every flag of the machine, and cdt-gdb-adapter's licence", () => {
  const { main, contributes } = manifest();
  expect(existsSync(join(extension, main))).toBe(true);
  const settings = Object.keys(contributes.debuggers[0].configurationAttributes.launch.properties);
  expect(settings).toEqual(expect.arrayContaining(["program", "stopOnEntry", "gdb", ...Object.keys(BOARD_FLAGS)]));
  expect(read("dist/third-party-notices.txt")).toMatch(/cdt-gdb-adapter \S+ \(EPL-2.0\)[^]*Eclipse Public License/);
});
