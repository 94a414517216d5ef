import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { askHost, codeOf, ERRNO, type Failure } from "../../../src/host/errno.js";
import { HostFiles, O } from "../../../src/host/host-files.js";
import { decodeName, encodeName } from "../../../src/host/names.js";
import { NO_JOURNAL } from "../../../src/machine/outside.js";
import { scratchDir } from "../../support/cli.js";
import { tool } from "../../support/files.js";

// As on Windows.
vi.mock("node:fs", async (original) => {
  const fs = await original<typeof import("node:fs")>();
  return { ...fs, constants: { ...fs.constants, O_NOFOLLOW: undefined, O_NONBLOCK: undefined } };
});

function outcome(action: () => unknown) {
  try {
    return askHost(NO_JOURNAL, action);
  } catch (failure) {
    return (failure as Failure).code;
  }
}

function openTree() {
  const outer = scratchDir();
  for (const folder of ["work/sub", "lib"]) mkdirSync(join(outer, folder), { recursive: true });
  for (const file of ["secret", "work/file", "lib/libc"]) writeFileSync(join(outer, file), file);
  const links = { up: "..", dangling: "../new", absolute: join(outer, "secret"), libc: "/usr/lib/libc", loop: "loop" };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(outer, "work", name));
  const refused: string[] = [];
  const mounts = [
    { at: "/home/work", source: join(outer, "work") },
    { at: "/usr/lib", source: join(outer, "lib"), readOnly: true },
    { at: "/sub", source: join(outer, "work/sub") },
  ];
  const files = new HostFiles(mounts, (path) => refused.push(path));
  const read = (path: string) => outcome(() => Buffer.from(files.read(files.open(path, O.RDONLY), 0, 99)).toString());
  return { outer, files, refused, read };
}

test("the error numbers are those of Linux's headers for RISC-V", () => {
  const macros = tool(["riscv64-linux-gnu-gcc", "-E", "-dM", "-include", "errno.h", "-xc", "/dev/null"]);
  const numbers = [...macros.matchAll(/#define (E\w+) (\d+)/g)].map(([, name, number]) => [name, Number(number)]);
  expect(Object.fromEntries(numbers)).toMatchObject(ERRNO);
  expect([{ code: "ENOTSUP" }, { code: "UNKNOWN" }, {}].map(codeOf)).toEqual(["EOPNOTSUPP", "EIO", "EIO"]);
});

test("any bytes are a name", () => {
  for (const bytes of [Buffer.from("é😀"), Buffer.of(0x61, 0xff, 0xc3), Buffer.of(0xed, 0xb2, 0x80)]) {
    expect(encodeName(`𐂀/${decodeName(bytes)}`)).toEqual(Buffer.concat([Buffer.from("𐂀/"), bytes]));
  }
});

test("dots and links are followed within the guest's tree", () => {
  const { read, files } = openTree();
  const paths = ["sub/../file", "up/work/file", "libc", "../../../../usr/lib/libc", "loop", "file/", "none/../file"];
  expect(paths.map((path) => read(`/home/work/${path}`))).toEqual([
    "work/file",
    "work/file",
    "lib/libc",
    "lib/libc",
    "ELOOP",
    "ENOTDIR",
    "ENOENT",
  ]);
  expect(files.list("/").map(({ name }) => name)).toEqual(["home", "sub", "usr"]);
});

test("nothing outside is read or made, on a host with no O_NOFOLLOW", () => {
  const { outer, files, read, refused } = openTree();
  for (const path of ["../secret", "up/secret", "absolute", "dangling"].map((name) => `/home/work/${name}`)) {
    const changes = [
      () => files.open(path, O.WRONLY | O.CREAT | O.TRUNC),
      () => files.setAttributes(path, { size: 0 }),
    ];
    expect([read(path), ...changes.map(outcome)]).toEqual(["EACCES", "EACCES", "EACCES"]);
  }
  expect([refused[0], readdirSync(outer)]).toEqual(["/home/secret", ["lib", "secret", "work"]]);
});

test("a mount whose folder is swapped for a link leads nowhere", () => {
  const { files, read } = openTree();
  files.removeFolder("/home/work/sub");
  files.makeSymbolicLink("..", "/home/work/sub");
  expect(read("/sub/secret")).toBe("EACCES");
});

test("a read-only file cannot be reached by way of a mount that is not", () => {
  const { files } = openTree();
  const attempts = [
    () => files.open("/home/work/libc", O.RDWR),
    () => files.makeHardLink("/usr/lib/libc", "/home/work/twin"),
    () => files.rename("/usr/lib/libc", "/home/work/mine"),
    () => files.rename("/home/work", "/home/work/sub/x"),
    () => files.makeFolder("/usr/lib/new", 0o755),
  ];
  expect(attempts.map(outcome)).toEqual(["EROFS", "EXDEV", "EXDEV", "EBUSY", "EROFS"]);
});

test("more files may be open than the host has descriptors for, through a rename or a removal", () => {
  const { files, outer } = openTree();
  const [moved, removed] = ["moved", "removed"].map((name) => files.open(`/home/work/${name}`, O.RDWR | O.CREAT));
  files.rename(moved.path, "/home/work/sub/there");
  files.remove(removed.path);
  for (let i = 0; i < 1100; i++) files.open("/usr/lib/libc", O.RDONLY);
  for (const file of [moved, removed]) files.write(file, "end", Buffer.from("abc"));
  expect([readFileSync(join(outer, "work/sub/there"), "utf8"), files.status(removed).size]).toEqual(["abc", 3]);
  files.closeAll();
});
