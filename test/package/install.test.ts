import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { assetPath } from "../../targets/host/assets.js";
import { Editor } from "../clients/dap/editor.js";
import { scratchDir, start } from "../support/cli.js";

const ROOT = assetPath(".");
const INSTALL_TIMEOUT = 300_000;

/** A user's environment: without the settings that `npm test` hands down, and with compilers that only fail. */
function userEnvironment() {
  const stubs = scratchDir();
  for (const name of ["cc", "c++", "gcc", "g++", "clang", "make"]) {
    writeFileSync(join(stubs, name), "#!/bin/sh\nexit 1\n");
    chmodSync(join(stubs, name), 0o755);
  }
  const path = process.env.PATH!.split(delimiter).filter((folder) => !folder.includes("node_modules"));
  return {
    NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
    npm_config_ignore_scripts: undefined,
    npm_config_local_prefix: undefined,
    PATH: [stubs, ...path].join(delimiter),
  };
}

async function succeed(cwd: string, command: string, ...args: string[]) {
  const result = await start(command, args, { cwd, env: userEnvironment(), input: "", timeout: INSTALL_TIMEOUT })
    .exited;
  expect(result.status, result.stdout + result.stderr).toBe(0);
  return result.stdout;
}

async function installed(source: string) {
  const project = join(scratchDir(), "my prôject");
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  await succeed(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source);
  return project;
}

async function expectViolationWithSource(project: string) {
  const gdbArgs = ["-nx", "-batch", "-ex", "continue", "-ex", "up"];
  const transcript = await succeed(project, "node_modules/.bin/shadowhart", "debug", "example:smash", "--", ...gdbArgs);
  expect(transcript).toMatch(/SIGILL[^]*smash.c:29\n29\t}\n#1 .* in inner .*\n33\t {2}victim\(\);/);
}

describe("from npm pack's tarball", () => {
  let project: string;
  beforeAll(async () => {
    const folder = scratchDir();
    await succeed(ROOT, "npm", "pack", "--pack-destination", folder);
    project = await installed(join(folder, readdirSync(folder)[0]));
  }, INSTALL_TIMEOUT);

  test("debug shows the violation's source", () => expectViolationWithSource(project));

  test("dap stops at the violation, and ships with its licences", async () => {
    const editor = new Editor(start("node_modules/.bin/shadowhart", ["dap"], { cwd: project }));
    await editor.open("launch", { program: "example:smash" });
    expect(await editor.move("configurationDone")).toMatchObject({ reason: "exception", name: "victim" });
    const home = join(project, "node_modules/shadowhart");
    expect((await editor.frames())[1].source?.path).toBe(join(home, "targets/examples/smash.c"));
    expect(existsSync(join(home, "dist/third-party-notices.txt"))).toBe(true);
  });

  test("it needs no other package, and holds no tests", () => {
    expect(readdirSync(join(project, "node_modules")).filter((name) => !name.startsWith("."))).toEqual(["shadowhart"]);
    expect(existsSync(join(project, "node_modules/shadowhart/test"))).toBe(false);
  });

  test("cc finds its runtime", async () => {
    writeFileSync(join(project, "hello.c"), '#include <stdio.h>\nint main(void) { puts("hello"); }');
    const cli = "node_modules/.bin/shadowhart";
    const env = { XDG_CACHE_HOME: scratchDir() };
    const built = await start(cli, ["cc", "--cfi", "draft", "hello.c", "-o", "hello.elf"], { cwd: project, env })
      .exited;
    expect(built).toMatchObject({ status: 0, stderr: "" });
    expect(await succeed(project, cli, "run", "hello.elf")).toBe("hello\n");
  });

  test("the library type-checks and runs", async () => {
    const source = `import { createMachine, type RunResult } from "shadowhart";
      const result: RunResult = await createMachine({ program: "example:smash" }).run();
      console.log(result.violations[0].kind);`;
    writeFileSync(join(project, "use.ts"), source);
    await succeed(project, join(ROOT, "node_modules/.bin/tsc"), "--strict", "--module", "nodenext", "use.ts");
    expect(await succeed(project, process.execPath, "use.js")).toBe("return_mismatch\n");
  });
});

test("from a git URL, debug shows the violation's source", { timeout: INSTALL_TIMEOUT }, async () => {
  // A repository of the work tree, so that what is not yet committed is tested too.
  const repository = scratchDir();
  const git = (cwd: string, ...args: string[]) => execFileSync("git", args, { cwd, encoding: "utf8" });
  for (const file of git(ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0")) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(repository, file));
  }
  git(repository, "init", "--quiet");
  git(repository, "add", ".");
  git(repository, "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "--quiet", "--message=test");
  await expectViolationWithSource(await installed(`git+file://${repository}`));
});
