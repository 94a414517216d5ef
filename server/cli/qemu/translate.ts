import { UserError } from "../../../src/spec/user-error.js";
import { MAX_MEMORY } from "../../../targets/board/memory-map.js";
import { type BoardOptions, MAX_HARTS } from "../../../targets/board/options.js";
import { formatSize, parseSize } from "../../../targets/board/size.js";
import type { OptionName, QemuArguments } from "./arguments.js";
import { translateConsoles } from "./console.js";
import { translateCpu } from "./cpu.js";
import { translateDevices } from "./devices.js";

const DEFAULT_MEMORY = "128M";
const NO_NETWORK = "There is no network.";
const NO_DISPLAY = "There is no display.";
const EMULATED = "The harts are emulated.";

/** Options that can only say "none", and why. */
const ABSENT: readonly [OptionName, string][] = [
  ["display", NO_DISPLAY],
  ["vga", NO_DISPLAY],
  ["nic", NO_NETWORK],
  ["net", NO_NETWORK],
];

export interface Translation {
  readonly options: BoardOptions;
  /** The file to write the device tree to, instead of running. */
  readonly dumpTree?: string;
}

/** The machine that a QEMU command line describes. Our `own` flags win over it. */
export function translate(args: QemuArguments, own: BoardOptions): Translation {
  checkHarmless(args);
  const dumpTree = readMachine(args);
  const cpu = translateCpu(args.last("cpu"));
  const devices = translateDevices(args);
  const { options: semihosting, ...consoles } = translateConsoles(args);
  const bios = args.last("bios") ?? "default";
  const kernel = args.last("kernel") ?? own.kernel;
  const wantsSemihosting = own.semihostingRoot === undefined ? {} : { semihosting: true };
  const options: BoardOptions = {
    ...cpu.options,
    ...semihosting,
    ...wantsSemihosting,
    like: "qemu",
    memory: memoryOf(args),
    harts: hartsOf(args),
    initrd: args.last("initrd"),
    append: args.last("append"),
    dtb: args.last("dtb"),
    reboot: !args.has("no-reboot"),
    ...own,
    ...(bios === "none" ? { program: kernel, kernel: undefined } : { kernel }),
    ...(bios !== "none" && bios !== "default" && { program: bios }),
    qemu: { ...devices, ...consoles, firmware: bios === "default", hardwareUpdatesAD: cpu.hardwareUpdatesAD },
  };
  return { options, dumpTree };
}

/** Programs for `spike` talk through HTIF, which the one board has too. */
function readMachine(args: QemuArguments): string | undefined {
  const machine = args.merged("machine", "type");
  machine.oneOf("type", ["virt", "spike"], "The machines are virt and spike.");
  const accelerators = machine.take("accel") ?? "tcg";
  if (!accelerators.split(":").includes("tcg")) machine.refuse(`accel=${accelerators} is not supported. ${EMULATED}`);
  machine.oneOf("aia", ["none"], "The interrupt controller is a PLIC.");
  machine.only("aclint", false, "The timer is a CLINT.");
  machine.only("usb", false, "There is no USB.");
  machine.oneOf("acpi", ["off", "auto"], "The board is described by its device tree.");
  const dumpTree = machine.take("dumpdtb");
  machine.finish("graphics", "dump-guest-core", "mem-merge", "suppress-vmdesc");
  return dumpTree;
}

function memoryOf(args: QemuArguments): string {
  const memory = args.merged("m", "size");
  const size = memory.take("size") ?? DEFAULT_MEMORY;
  memory.finish();
  const bytes = parseSize(size, "-m");
  return bytes > 0 && bytes <= MAX_MEMORY
    ? size
    : memory.refuse(`${size} is not between 4K and ${formatSize(MAX_MEMORY)}.`);
}

function hartsOf(args: QemuArguments): number {
  const smp = args.merged("smp", "cpus");
  const levels = ["sockets", "clusters", "cores", "threads"].map((level) => smp.integer(level) ?? 1n);
  const harts = smp.integer("cpus") ?? levels.reduce((product, count) => product * count);
  smp.finish("maxcpus");
  return harts >= 1 && harts <= MAX_HARTS ? Number(harts) : smp.refuse(`${harts} is not from 1 to ${MAX_HARTS} harts.`);
}

/** These options change nothing here, as long as they ask for nothing that is missing. */
function checkHarmless(args: QemuArguments): void {
  for (const [option, reason] of ABSENT) {
    const wanted = args.all(option).find((value) => value !== "none");
    if (wanted !== undefined) throw new UserError(`-${option} ${wanted} is not supported. ${reason}`);
  }
  const accelerators = args.each("accel", "accel").map((accel) => accel.take("accel"));
  if (accelerators.length > 0 && !accelerators.includes("tcg")) {
    throw new UserError(`-accel ${accelerators[0]} is not supported. ${EMULATED}`);
  }
  args.merged("icount", "shift").finish("shift", "align", "sleep");
  const rtc = args.merged("rtc");
  rtc.oneOf("base", ["utc"], "The clock starts from the host's date.");
  rtc.finish("clock", "driftfix");
}
