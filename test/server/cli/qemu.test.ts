import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { QemuArguments } from "../../../server/cli/qemu/arguments.js";
import { translateDebugPort } from "../../../server/cli/qemu/console.js";
import { translate } from "../../../server/cli/qemu/translate.js";
import { UserError } from "../../../src/spec/user-error.js";
import { openBoard } from "../../support/board.js";
import { AT_KERNEL_BASE, buildCase, RV32_CSRS } from "../../support/cases.js";
import { runCli, scratchDir, start, startCli } from "../../support/cli.js";
import { BARE, buildWith, GCC, objcopy, RV32, tool, writeScratch } from "../../support/files.js";
import { attach } from "../../support/gdb.js";
import { buildAssembly, lazy } from "../../support/guests.js";

const hello = lazy(() => buildWith([...GCC, ...BARE]));
const flat = lazy(() => objcopy(hello(), ["-O", "binary"]));
const kernel = lazy(() => buildCase("sbi-kernel.c", AT_KERNEL_BASE));
const commandLine = lazy(() => buildCase("command-line.c"));
const disk = lazy(() => writeScratch("disk.img", Buffer.alloc(4096)));

const words = (line: string) => line.split(" ").filter(Boolean);
const optionsOf = (line: string) => translate(new QemuArguments(words(line)), {}).options;
const qemu = (line: string) => runCli(["qemu", "--log-level", "warn", ...words(line)]);

describe("as QEMU does", () => {
  const BARE_METAL = "-machine virt -nographic -bios none";
  const DEVICES = () =>
    `-drive file=${disk()},if=none,format=raw,id=a -device virtio-blk-device,drive=a,bus=virtio-mmio-bus.1 ` +
    `-device virtio-rng-device -fsdev local,id=f,path=${scratchDir()},security_model=none ` +
    "-device virtio-9p-device,fsdev=f,mount_tag=t";
  const scan = lazy(() => buildCase("virtio-scan.c"));
  const reboots = () => buildAssembly("li a0, 0x100000; li a1, 0x7777; sw a1, (a0); j .");

  test.each<[string, () => string, number?]>([
    ["a program", () => `${BARE_METAL} -kernel ${hello()}`],
    ["a flat program as the firmware", () => `-M virt -display none -serial stdio -bios ${flat()}`],
    ["an RV32 program", () => `${BARE_METAL} -kernel ${buildWith([...GCC, ...BARE, ...RV32])}`, 32],
    [
      "a flat RV32 program",
      () => `${BARE_METAL} -semihosting -kernel ${objcopy(buildCase("streams.c", RV32_CSRS), ["-O", "binary"])}`,
      32,
    ],
    ["a program with a wrong entry point", () => `${BARE_METAL} -kernel ${buildWith([...GCC, ...BARE, "-Wl,-e,0"])}`],
    ["pages with A and D clear", () => `${BARE_METAL} -kernel ${buildCase("paging.S")}`],
    ["semihosting's two streams", () => `${BARE_METAL} -semihosting -kernel ${buildCase("streams.c")}`],
    ["semihosting's command line", () => `${BARE_METAL} -semihosting -kernel ${commandLine()} -append x`],
    ["its words", () => `${BARE_METAL} -semihosting-config enable=on,arg=a,arg=b,,c -kernel ${commandLine()}`],
    [
      "picolibc's way, with no UART",
      () =>
        "-chardev stdio,mux=on,id=c -semihosting-config enable=on,chardev=c -monitor none -serial none " +
        `-machine virt,accel=tcg -cpu rv64 -nographic -bios none -kernel ${commandLine()}`,
    ],
    [
      "a multiplexed console",
      () =>
        "-nographic -machine virt -net none -chardev stdio,id=con,mux=on -serial chardev:con " +
        `-mon chardev=con,mode=readline -icount shift=6,sleep=off -rtc clock=vm -bios none --kernel ${hello()}`,
    ],
    ["an ELF file in the loader", () => `${BARE_METAL} -device loader,file=${hello()},cpu-num=0`],
    [
      "a flat file in the loader, and data for it",
      () =>
        `${BARE_METAL} -device loader,addr=0x80500000,data=0x2a3333,data-len=4 -device loader,addr=0x80400000,cpu-num=0,` +
        `file=${objcopy(buildAssembly("li a0, 0x80500000; lw a0, (a0); li a1, 0x100000; sw a0, (a1); j ."), ["-O", "binary"])}`,
    ],
    ["-no-reboot", () => `${BARE_METAL} -no-reboot -kernel ${reboots()}`],
    ["virtio's slots", () => `${BARE_METAL} -kernel ${scan()} ${DEVICES()}`],
    ["modern virtio", () => `${BARE_METAL} -kernel ${scan()} ${DEVICES()} -global virtio-mmio.force-legacy=false`],
  ])("it runs %s", async (_, make, xlen = 64) => {
    const line = make();
    const theirs = await start(`qemu-system-riscv${xlen}`, words(line), { input: "", timeout: 30_000 }).exited;
    // QEMU's own remarks, as of an option that it means to retire, start with its name.
    expect(await qemu(line)).toEqual({ ...theirs, stderr: theirs.stderr.replace(/^qemu-system.*\n/gm, "") });
  });
});

test("a driver that never reads IIR meets no storm", async () => {
  expect(await qemu(`-bios none -kernel ${buildCase("tx.c")}`)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("main finished"),
    stderr: "",
  });
});

test("without --like qemu, the report of a clear A bit names it", async () => {
  expect(await runCli(["run", buildCase("paging.S")])).toMatchObject({
    status: 139,
    stderr: expect.stringMatching(/A bit is clear[^]*--like qemu/),
  });
});

test.each([() => `-kernel ${kernel()} -smp cores=2,threads=2`, () => `-device loader,file=${kernel()}`])(
  "the default firmware starts a kernel",
  async (line) => {
    expect(await qemu(line())).toMatchObject({ status: 0, stdout: expect.stringMatching(/^kernel is up/) });
  },
);

test("-M spike runs a program that speaks HTIF", async () => {
  const words = ".data; .balign 8; .globl tohost, fromhost; tohost: .dword 0; fromhost: .dword 0";
  const program = buildAssembly(`la a0, tohost; li a1, 11; sd a1, (a0); j .; ${words}`);
  expect((await qemu(`-M spike -nographic -bios none -kernel ${program}`)).status).toBe(5);
});

test("-serial file: and dumpdtb= write their files", async () => {
  const [log, tree] = ["log", "tree"].map((name) => join(scratchDir(), name));
  writeFileSync(log, "old contents");
  expect(await qemu(`-bios none -kernel ${hello()} -serial file:${log}`)).toMatchObject({ status: 7, stdout: "" });
  expect(readFileSync(log, "utf8")).toBe("hi");
  expect((await qemu(`-M virt,dumpdtb=${tree} -m 64`)).status).toBe(0);
  expect(tool(["fdtget", "-tx", tree, "/memory@80000000", "reg"])).toBe("0 80000000 0 4000000\n");
});

test("our own flags may be mixed in", async () => {
  const { status, stderr } = await qemu(
    "-bios none --on-violation stop -kernel example:smash --stats -m 256 --cfi=draft",
  );
  expect([status, stderr]).toEqual([132, expect.stringMatching(/mismatch[^]*MIPS/)]);
  expect(await qemu("--report r.json -s")).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/--report.* -s/),
  });
});

test("scripts find the version and -gdb where they look for them", async () => {
  expect(await qemu("--version")).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^QEMU emulator version 11\.\d+\.\d+ /),
  });
  expect(await qemu("-help")).toMatchObject({ status: 0, stdout: expect.stringMatching(/^-gdb /m) });
});

describe("with a debug port", () => {
  async function serving(line: string) {
    const cli = startCli(["qemu", "-gdb", "tcp::0", ...words(line)]);
    const [, port] = await cli.waitFor(/Listening on 127\.0\.0\.1:(\d+)/, "stderr");
    return { cli, port: Number(port) };
  }

  test("-S waits for GDB, which finds the kernel where it was linked, and the command ends with the guest", async () => {
    const { cli, port } = await serving(`-S -kernel ${kernel()}`);
    expect(cli.stderr).toContain(kernel());
    const gdb = await attach(port, kernel());
    await gdb.run("break kmain");
    expect(await gdb.run("continue")).toMatch(/Breakpoint 1, kmain/);
    expect(await gdb.run("continue")).toMatch(/exited normally/);
    expect((await cli.exited).status).toBe(0);
  });

  test("the guest runs at once without -S", async () => {
    expect(await (await serving(`-bios none -kernel ${hello()}`)).cli.exited).toMatchObject({
      status: 7,
      stdout: "hi",
    });
  });

  test.each([
    ["-s", {}],
    ["-gdb tcp::26000 -S", { port: "26000" }],
    ["-gdb tcp:localhost:1,server=on,wait=off", { host: "localhost", port: "1" }],
    ["-gdb tcp:[::1]:2", { host: "::1", port: "2" }],
    ["-gdb none", undefined],
  ])("%s is read", (line, port) => {
    expect(translateDebugPort(new QemuArguments(words(line)))).toEqual(port);
  });
});

test.each<[string, object]>([
  ["", { memory: "128M", harts: 1, like: "qemu", semihosting: false }],
  ["-m size=1G -m 2G -smp cpus=3,maxcpus=4", { memory: "2G", harts: 3 }],
  ["-cpu rv64", { xlen: 64, cfi: "off" }],
  ["-cpu rv32,zicfiss=on,zicfilp=true,zimop=on,zcmop=on,h=true", { xlen: 32, cfi: "ratified" }],
  ["-cpu sifive-e31,c=off", { isa: expect.stringMatching(/^rv32ima_(?!.*zca)/) }],
  ["-cpu rv64,v=true,vlen=256,vext_spec=v1.0", { isa: expect.stringMatching(/^rv64imafdcbvh_/), vlen: 256 }],
  ["-cpu rva23s64,pmp=true", { isa: expect.stringContaining("_smstateen_"), cfi: "off" }],
  ["-cpu max", { cfi: "ratified" }],
  ["-cpu rv64,svade=on", { qemu: { hardwareUpdatesAD: false } }],
  ["-drive file=a,,b -snapshot", { qemu: { virtio: [{ path: "a,b", mode: "memory" }] } }],
  ["-drive file=a,if=virtio -drive file=b,if=none", { qemu: { virtio: [{ path: "a", mode: "write" }] } }],
  ["-device virtio-blk-device,drive=d -drive file=a,id=d,readonly=on", { qemu: { virtio: [{ mode: "read-only" }] } }],
  [
    "-virtfs local,path=p,mount_tag=t,security_model=none,readonly",
    { qemu: { virtio: [{ tag: "t", readOnly: true }] } },
  ],
  ["-global driver=virtio-mmio,property=force-legacy,value=off", { qemu: { legacyVirtio: false } }],
  ["-nodefaults -nic none -accel tcg,thread=multi -serial mon:stdio -M virt -M aia=none", { harts: 1 }],
])("%j is translated", (line, options) => {
  expect(optionsOf(line)).toMatchObject(options);
});

test.each([
  ["-netdev user,id=n", /^-netdev .*no network/],
  ["-nic user", /^-nic user/],
  ["-enable-kvm", /^-enable-kvm/],
  ["-accel kvm", /^-accel kvm/],
  ["-display gtk", /^-display gtk/],
  ["-M sifive_u", /^-machine: type=sifive_u/],
  ["-M virt,aia=aplic", /aia=aplic/],
  ["-cpu veyron-v1", /^-cpu.*veyron-v1/],
  ["-cpu rv64,xtheadba=on", /^-cpu.*xtheadba/],
  ["-cpu constructor", /^-cpu.*constructor/],
  ["-m 4G", /^-m: 4G.*2G/],
  ["-m", /^-m needs a value/],
  ["-smp 9", /^-smp: 9/],
  ["-monitor stdio", /^-monitor stdio/],
  ["-serial tcp::1", /^-serial tcp::1/],
  ["-serial chardev:none", /no -chardev with id=none/],
  ["-chardev socket,id=s", /^-chardev.*socket/],
  ["-device virtio-net-device", /^-device: virtio-net-device/],
  ["-device virtio-blk-device,drive=x", /no -drive with id=x/],
  ["-device virtio-rng-device,period=1", /period/],
  ["-device virtio-rng-device,bus=virtio-mmio-bus.8", /bus\.8 is not free/],
  ["-device virtio-rng-device ".repeat(9), /8 virtio slots/],
  ["-device loader,addr=0,data=1,data-len=1", /outside RAM/],
  ["-device loader,addr=0,cpu-num=1", /no hart 1/],
  ["-drive file=a.qcow2,format=qcow2", /qemu-img convert -O raw a.qcow2/],
  ["-drive file=a,if=pflash", /if=pflash/],
  ["-drive file=missing.img", /missing.img: no such file/],
  ["-virtfs local,path=missing,mount_tag=t", /missing: no such file/],
  ["-global ICH9-LPC.disable_s3=1", /^-global.*ICH9-LPC/],
  ["-semihosting-config target=gdb", /target=gdb/],
  ["disk.img", /"disk.img".*-drive/],
])("%s is refused by name", (line, message) => {
  const open = () => openBoard(optionsOf(line));
  expect(open).toThrow(UserError);
  expect(open).toThrow(message);
});

test("a refusal has status 125", async () => {
  expect(await qemu(`-kernel ${kernel()} -usb`)).toMatchObject({ status: 125, stderr: expect.stringMatching(/-usb/) });
  expect(await qemu("-nographic")).toMatchObject({ status: 125, stderr: expect.stringMatching(/nothing to run/) });
});
