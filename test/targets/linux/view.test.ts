import { mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli, scratchDir, startCli } from "../../support/cli.js";
import { buildMain } from "./build.js";

function tree() {
  const top = scratchDir();
  for (const name of ["work", "shared", "fixed", "other", "tmp"]) mkdirSync(join(top, name));
  for (const name of ["shared", "fixed", "other"]) writeFileSync(join(top, name, "file"), name);
  symlinkSync(join(top, "other"), join(top, "work/link"));
  const flags = ["--share", join(top, "shared"), "--share", `${join(top, "fixed")},read-only`];
  return {
    top,
    run: (program: string) =>
      runCli(["run", ...flags, program], { cwd: join(top, "work"), env: { TMPDIR: join(top, "tmp") } }),
  };
}

test("a program sees the current folder, the shares, the sysroot and itself, and earns one hint for the rest", async () => {
  const { top, run } = tree();
  const { stdout, stderr } = await run(
    buildMain(`
      CHECK(write(creat("made", 0600), "a", 1) == 1 && write(creat("../shared/made", 0600), "b", 1) == 1);
      CHECK(open("../fixed/file", O_RDONLY) > 0 && open(words[0], O_RDONLY) > 0 && open("/lib/libc.so.6", O_RDONLY) > 0);
      FAILS(open("../fixed/file", O_WRONLY), EROFS);
      FAILS(unlink("../fixed/file"), EROFS);
      FAILS(fchmod(open("../fixed/file", O_RDONLY), 0), EROFS);
      FAILS(link("../fixed/file", "hard"), EXDEV);
      FAILS(open(words[0], O_WRONLY), EROFS);
      FAILS(access("/lib/libc.so.6", W_OK), EROFS);
      dup2(open("../fixed/file", O_RDONLY), 30);
      FAILS(open("/proc/self/fd/30", O_RDWR), EROFS);

      symlink("../other", "own");
      char *ways[] = {"../other/file", "link/file", "own/file", "${top}/other/file", "/proc/self/root${top}/other/file",
                      "/proc/self/cwd/../other/file", "/../..${top}/other/file"};
      for (int i = 0; i < 7; i++) FAILS(open(ways[i], O_RDONLY), ENOENT);
      FAILS(creat("link/new", 0600), ENOENT);
      FAILS(rename("made", "../other/new"), ENOENT);
      FAILS(syscall(SYS_socket, 2, 1, 0), EAFNOSUPPORT);
      return done();`),
  );
  expect(stdout).toBe("done\n");
  expect(stderr).toBe(
    `shadowhart: warning: The program cannot see the host's ${top}/other/file. To show it, add --share ${top}/other.\n`,
  );
  expect(["work/made", "shared/made", "fixed/file"].map((name) => readFileSync(join(top, name), "utf8"))).toEqual([
    "a",
    "b",
    "fixed",
  ]);
  expect(readdirSync(join(top, "other"))).toEqual(["file"]);
});

test("its /tmp is its own, and goes when it ends", async () => {
  const { top, run } = tree();
  const program = buildMain(`
    CHECK(mkdir("/tmp/only-once", 0700) == 0 && creat("/tmp/only-once/file", 0600) > 0 && chmod("/tmp/only-once", 0) == 0);
    CHECK(tmpfile() && shm_open("/name", O_CREAT | O_EXCL | O_RDWR, 0600) > 0);
    return done();`);
  for (let round = 0; round < 2; round++) expect(await run(program)).toMatchObject({ stdout: "done\n", stderr: "" });
  expect(readdirSync(join(top, "tmp"))).toEqual([]);
});

test("a link in the place of its /tmp is not followed at the end", async () => {
  const { top } = tree();
  const tmp = join(top, "tmp");
  const run = startCli(["run", buildMain('dprintf(1, "ready"); getchar();')], { env: { TMPDIR: tmp } });
  await run.waitFor("ready");
  const own = join(tmp, readdirSync(tmp)[0]);
  renameSync(own, join(top, "moved"));
  symlinkSync(join(top, "other"), own);
  run.send("\n");
  expect((await run.exited).status).toBe(0);
  expect(readdirSync(join(top, "other"))).toEqual(["file"]);
});

test("it cannot start a program of the host's", async () => {
  const { top, run } = tree();
  writeFileSync(join(top, "work/native"), readFileSync("/bin/true"), { mode: 0o755 });
  expect((await run(buildMain('FAILS(execv("native", words), ENOEXEC); return done();'))).stdout).toBe("done\n");
});
