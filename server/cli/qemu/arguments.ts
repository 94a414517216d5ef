import { UserError } from "../../../src/spec/user-error.js";
import { Properties } from "./properties.js";

/** The QEMU whose behaviour is matched. */
export const QEMU_VERSION = "11.1.0";

/** Each option that is understood: the form of its value, if it has one, and what it does here. */
const OPTIONS = {
  machine: ["virt|spike[,dumpdtb=FILE]", "The board"],
  cpu: ["MODEL[,PROPERTY=on|off...]", "The harts; CFI needs zicfiss=on,zicfilp=on"],
  m: ["SIZE", "RAM, 128M by default"],
  smp: ["N", "The number of harts"],
  bios: ["none|default|FILE", "The firmware; the default is the bundled one"],
  kernel: ["FILE", "The kernel, or with -bios none the program"],
  initrd: ["FILE", "The initial RAM disk"],
  append: ["TEXT", "The kernel's command line"],
  dtb: ["FILE", "A device tree in place of the board's"],
  drive: ["file=FILE[,if=none,id=ID][,readonly=on][,snapshot=on]", "A raw disk image"],
  hda: ["FILE", "The same, attached"],
  snapshot: ["", "Keep every disk's writes in memory"],
  fsdev: ["local,id=ID,path=DIR[,readonly=on]", "A host folder"],
  virtfs: ["local,path=DIR,mount_tag=TAG[,readonly=on]", "The same, attached"],
  device: ["DRIVER[,PROPERTY=VALUE...]", "virtio-blk-device, virtio-9p-device, virtio-rng-device or loader"],
  object: ["rng-random|rng-builtin,id=ID", "A source for virtio-rng-device"],
  global: ["virtio-mmio.force-legacy=on|off", "The version of virtio-mmio, legacy by default"],
  serial: ["stdio|mon:stdio|chardev:ID|file:FILE|null|none", "Where the UART leads"],
  chardev: ["stdio|file|null,id=ID", "An end for -serial or semihosting"],
  semihosting: ["", "Answer semihosting calls, with the files of the current folder"],
  "semihosting-config": ["[enable=on|off][,arg=WORD...]", "The same, with a command line"],
  "no-reboot": ["", "Exit instead of rebooting"],
  gdb: ["tcp:[HOST]:PORT|stdio", "Wait for a debugger there; with no HOST, on loopback"],
  s: ["", "Short for -gdb tcp::1234"],
  S: ["", "Halt at reset, until a debugger resumes"],
  pidfile: ["FILE", "Write the process's id"],
  version: ["", "Print the version"],
  help: ["", "Print this"],
  nographic: ["", "Accepted: the console is standard input and output"],
  display: ["none", "Accepted"],
  vga: ["none", "Accepted"],
  monitor: ["none", "Accepted"],
  mon: ["chardev=ID", "Accepted; there is no QEMU monitor"],
  nic: ["none", "Accepted"],
  net: ["none", "Accepted"],
  accel: ["tcg", "Accepted"],
  icount: ["OPTIONS", "Accepted: time always follows the instructions"],
  rtc: ["base=utc[,clock=vm]", "Accepted"],
  name: ["NAME", "Accepted"],
  nodefaults: ["", "Accepted"],
  "no-user-config": ["", "Accepted"],
} as const;
export type OptionName = keyof typeof OPTIONS;

const ALIASES: Record<string, OptionName | undefined> = { M: "machine", h: "help" };

/** What to do instead of an option that is often met. */
const INSTEAD: Record<string, string | undefined> = {
  netdev: "There is no network. Give the guest its files with -virtfs or -drive.",
  blockdev: "Use -drive file=FILE,format=raw,if=none,id=ID.",
  pflash: "There is no flash. Add RAM there with --ram, and fill it with --load.",
  "enable-kvm": "The harts are emulated.",
  d: 'To stop at traps, serve with -s and use "monitor catch".',
};

const HELP_INDENT = 24;

/** QEMU takes two dashes as well as one. */
export function optionNamed(word: string): OptionName | undefined {
  const name = /^--?(.+)$/s.exec(word)?.[1] ?? "";
  if (Object.hasOwn(ALIASES, name)) return ALIASES[name];
  return Object.hasOwn(OPTIONS, name) ? (name as OptionName) : undefined;
}

/** Parts our own `--flags`, with their values, from the words for QEMU. */
export function splitWords(words: readonly string[]): { own: string[]; passed: string[] } {
  const parts = { own: [] as string[], passed: [] as string[] };
  for (let at = 0; at < words.length;) {
    const word = words[at];
    const option = optionNamed(word);
    const isOwn = !option && word.startsWith("--");
    const hasValue = option
      ? OPTIONS[option][0] !== ""
      : isOwn && !word.includes("=") && /^[^-]/.test(words[at + 1] ?? "");
    parts[isOwn ? "own" : "passed"].push(...words.slice(at, (at += hasValue ? 2 : 1)));
  }
  return parts;
}

/** A QEMU command line, by option. */
export class QemuArguments {
  private readonly given: { readonly option: OptionName; readonly value: string }[] = [];

  constructor(words: readonly string[]) {
    for (let at = 0; at < words.length; at++) {
      const word = words[at];
      const option = optionNamed(word) ?? refuse(word);
      const [form] = OPTIONS[option];
      const value = form ? words.at(++at) : "";
      if (value === undefined) throw new UserError(`${word} needs a value: ${form}.`);
      this.given.push({ option, value });
    }
  }

  has(option: OptionName): boolean {
    return this.all(option).length > 0;
  }

  all(option: OptionName): string[] {
    return this.inOrder(option).map(({ value }) => value);
  }

  last(option: OptionName): string | undefined {
    return this.all(option).at(-1);
  }

  inOrder(...options: OptionName[]): { readonly option: OptionName; readonly value: string }[] {
    return this.given.filter(({ option }) => options.includes(option));
  }

  /** For an option that makes one thing each time it is given. */
  each(option: OptionName, mainKey?: string): Properties[] {
    return this.all(option).map((text) => new Properties(`-${option}`, text, mainKey));
  }

  /** For an option whose uses add up. */
  merged(option: OptionName, mainKey?: string): Properties {
    const texts = this.all(option).map((text) => (mainKey && /^[^,=]+(,|$)/.test(text) ? `${mainKey}=${text}` : text));
    return new Properties(`-${option}`, texts.join(","));
  }
}

function refuse(word: string): never {
  if (!word.startsWith("-")) throw new UserError(`"${word}" belongs to no option. Give a disk with -drive file=FILE.`);
  const instead = Object.hasOwn(INSTEAD, word.slice(1)) ? INSTEAD[word.slice(1)] : undefined;
  throw new UserError(`${word} is not supported. ${instead ?? 'See "shadowhart qemu -help" for what is.'}`);
}

/** In QEMU's form, where each option starts a line, as scripts expect. */
export function helpText(): string {
  const lines = Object.entries(OPTIONS).map(([name, [form, meaning]]) => {
    const usage = `-${name} ${form}`;
    const gap = usage.length < HELP_INDENT ? "" : `\n${" ".repeat(HELP_INDENT)}`;
    return `${usage.trimEnd().padEnd(HELP_INDENT)}${gap}${meaning}\n`;
  });
  return (
    "usage: shadowhart qemu [options]\n\n" +
    lines.join("") +
    '\nThe flags of "shadowhart run" may be mixed in; with -s, -S or -gdb, those of "shadowhart serve".\n'
  );
}
