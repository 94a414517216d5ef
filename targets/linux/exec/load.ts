/** Builds the address space that a program starts in. Nothing of the caller's changes, so `execve` can still fail. */
import { fail, Failure } from "../../../src/host/errno.js";
import { O } from "../../../src/host/host-files.js";
import { decodeName, encodeName } from "../../../src/host/names.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { X } from "../../../src/spec/registers.js";
import { alignDown, alignUp, words } from "../abi/struct.js";
import { USER_HZ } from "../abi/time.js";
import { hardwareCapabilities } from "../calls/hwprobe.js";
import { Handle } from "../files/handle.js";
import type { Kernel } from "../kernel.js";
import { AddressSpace } from "../memory/address-space.js";
import { PROT } from "../memory/regions.js";
import { largestFrame } from "../signals/frame.js";
import { blankContext, type Context } from "../tasks/context.js";
import type { Image } from "../tasks/process.js";
import { type Elf, mapElf, type Mapped, readElf, SEGMENT } from "./elf.js";
import { PROGRAM_BASE, STACK_TOP, TRAMPOLINE } from "./layout.js";

// prettier-ignore
const AT = {
  NULL: 0, PHDR: 3, PHENT: 4, PHNUM: 5, PAGESZ: 6, BASE: 7, FLAGS: 8, ENTRY: 9, UID: 11, EUID: 12, GID: 13, EGID: 14,
  HWCAP: 16, CLKTCK: 17, SECURE: 23, RANDOM: 25, EXECFN: 31, MINSIGSTKSZ: 51,
} as const;
const RANDOM_BYTES = 16;
const STACK_ALIGNMENT = 16;
const SMALLEST_STACK = 32 * PAGE_SIZE;

/** Arguments and environment together, with their pointers. */
export const MOST_ARGUMENT_BYTES = 2 * 2 ** 20;

/** `li a7, 139` and `ecall`, for `rt_sigreturn`. Debuggers and unwinders know a signal frame by just these words. */
const SIGRETURN = new Uint8Array(Uint32Array.of(0x08b00893, 0x00000073).buffer);

const LONGEST_SCRIPT_LINE = 256;
const MOST_INTERPRETERS = 4;

export interface Command {
  /** As the caller has spelt it. */
  readonly name: string;
  readonly arguments: readonly Uint8Array[];
  readonly environment: readonly Uint8Array[];
  readonly stackSize: number;
  /** Opens the interpreter of a script. */
  open(path: string): Handle;
}

interface Loaded {
  readonly space: AddressSpace;
  readonly context: Context;
  readonly image: Image;
}

/** The program is there, and the dynamic loader that it asks for is not. */
export class MissingLoader extends Failure {
  readonly advice: string;

  constructor(path: string) {
    super("ENOENT");
    this.advice = `its dynamic loader, ${path}, is not in the sysroot. Name the folder that has it with --sysroot.`;
  }
}

export function load(kernel: Kernel, handle: Handle, command: Command, depth = 0): Loaded {
  const script = /^#![ \t]*([^\s\0]+)[ \t]*([^\n\0]*?)[ \t]*(?:[\n\0]|$)/.exec(
    decodeName(handle.read(0, LONGEST_SCRIPT_LINE)),
  );
  if (!script) return loadElf(kernel, readElf(handle), command);
  if (depth === MOST_INTERPRETERS) fail("ELOOP");
  const [, interpreter, argument] = script;
  const front = [interpreter, ...(argument ? [argument] : []), command.name].map(encodeName);
  const next = { ...command, name: interpreter, arguments: [...front, ...command.arguments.slice(1)] };
  return command.open(interpreter).use((opened) => load(kernel, opened, next, depth + 1));
}

function loadElf(kernel: Kernel, elf: Elf, command: Command): Loaded {
  const space = new AddressSpace(kernel);
  try {
    const stackSize = Math.max(alignUp(command.stackSize, PAGE_SIZE), SMALLEST_STACK);
    const stackProt = PROT.READ | PROT.WRITE | (elf.executableStack ? PROT.EXEC : 0);
    space.map({ start: STACK_TOP - stackSize, end: STACK_TOP, prot: stackProt, name: "[stack]", offset: 0 });
    space.map({
      start: TRAMPOLINE,
      end: TRAMPOLINE + PAGE_SIZE,
      prot: PROT.READ | PROT.EXEC,
      name: "[sigpage]",
      offset: 0,
    });
    if (space.poke(TRAMPOLINE, SIGRETURN) === 0) fail("ENOMEM");
    space.mappingTop = TRAMPOLINE;

    const program = mapElf(kernel, space, elf, PROGRAM_BASE);
    const loader = elf.loader === undefined ? undefined : mapLoader(kernel, space, elf.loader);
    space.heap = { start: program.end, end: program.end };
    const { sp, ...strings } = fillStack(kernel, space, command, [
      [AT.MINSIGSTKSZ, largestFrame(kernel.hart)],
      [AT.HWCAP, hardwareCapabilities(kernel)],
      [AT.PAGESZ, PAGE_SIZE],
      [AT.CLKTCK, USER_HZ],
      [AT.PHDR, program.programHeaders],
      [AT.PHENT, SEGMENT.size],
      [AT.PHNUM, elf.header.phnum],
      [AT.BASE, loader?.bias ?? 0],
      [AT.FLAGS, 0],
      [AT.ENTRY, program.entry],
      ...[AT.UID, AT.EUID].map((key) => [key, kernel.user.uid]),
      ...[AT.GID, AT.EGID].map((key) => [key, kernel.user.gid]),
      [AT.SECURE, 0],
    ]);
    const context = { ...blankContext(), pc: BigInt.asUintN(64, BigInt((loader ?? program).entry)) };
    context.x[X.sp] = BigInt(sp);
    const image = Object.freeze({ path: elf.handle.file.path, bias: program.bias, loader: loader?.path, ...strings });
    return { space, context, image };
  } catch (failure) {
    space.release();
    throw failure;
  }
}

function mapLoader(kernel: Kernel, space: AddressSpace, path: string): Mapped & { path: string } {
  try {
    return Handle.open(kernel, path, O.RDONLY).use((handle) => ({
      ...mapElf(kernel, space, readElf(handle)),
      path: handle.file.path,
    }));
  } catch (failure) {
    throw failure instanceof Failure && failure.code !== "ENOMEM" ? new MissingLoader(path) : failure;
  }
}

/** From the top down: the strings, the random bytes, and then `argc`, `argv`, `envp` and the auxiliary vector. */
function fillStack(
  kernel: Kernel,
  space: AddressSpace,
  command: Command,
  facts: readonly number[][],
): Pick<Image, "arguments" | "environment" | "auxv"> & { sp: number } {
  let sp = STACK_TOP - words([0]).length;
  const push = (bytes: Uint8Array): number => {
    sp -= bytes.length;
    return space.poke(sp, bytes) === bytes.length ? sp : fail("E2BIG");
  };
  const pushStrings = (strings: readonly Uint8Array[]): { bytes: Buffer; pointers: number[] } => {
    const bytes = Buffer.concat(strings.flatMap((string) => [string, Uint8Array.of(0)]));
    let next = push(bytes);
    return { bytes, pointers: strings.map(({ length }) => (next += length + 1) - length - 1) };
  };
  const [name] = pushStrings([encodeName(command.name)]).pointers;
  const environment = pushStrings(command.environment);
  const argv = pushStrings(command.arguments);
  const auxv = words([...facts.flat(), AT.RANDOM, push(kernel.random(RANDOM_BYTES)), AT.EXECFN, name, AT.NULL, 0]);
  const vectors = Buffer.concat([words([argv.pointers.length, ...argv.pointers, 0, ...environment.pointers, 0]), auxv]);
  sp = alignDown(sp - vectors.length, STACK_ALIGNMENT) + vectors.length;
  return { sp: push(vectors), arguments: argv.bytes, environment: environment.bytes, auxv };
}
