/** Making, changing, ending and waiting for threads and processes. */
import { fail } from "../../../src/host/errno.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { X } from "../../../src/spec/registers.js";
import { INT, struct } from "../abi/struct.js";
import { load, MOST_ARGUMENT_BYTES, MissingLoader } from "../exec/load.js";
import { failureOf } from "../failures.js";
import { ProcessFile } from "../files/events.js";
import { O } from "../files/open-file.js";
import { AT, locate, openExecutable } from "../files/paths.js";
import { UserMemory } from "../memory/user-memory.js";
import { childSignal, LAST_SIGNAL, SIG, SIG_IGN, SIGINFO_SIZE } from "../signals/signal.js";
import { loadThread, saveContext } from "../tasks/context.js";
import { endProcess, endThread, leaveSpace, reap, WaitStatus } from "../tasks/exit.js";
import { abandonFutexes } from "../tasks/futexes.js";
import { MOST_THREADS, RLIMIT, stackSize } from "../tasks/limits.js";
import { Process } from "../tasks/process.js";
import { nameOf, NO_STACK, noProtections, Thread } from "../tasks/thread.js";
import { type Call, checkFlags, ECALL_SIZE, type Family, NO_RETURN, type Result, syscall } from "./call.js";
import { mapThreadShadowStack } from "./cfi.js";
import { processBehind } from "./identity.js";
import { encodeUsage } from "./system.js";

// prettier-ignore
const CLONE = {
  SIGNAL: 0xff, VM: 0x100, FS: 0x200, FILES: 0x400, SIGHAND: 0x800, VFORK: 0x4000, THREAD: 0x10000, SYSVSEM: 0x40000,
  SETTLS: 0x80000, PARENT_SETTID: 0x100000, CHILD_CLEARTID: 0x200000, DETACHED: 0x400000, UNTRACED: 0x800000,
  CHILD_SETTID: 0x1000000, IO: 1 << 31,
} as const;
const KNOWN_CLONE_FLAGS = Object.values(CLONE).reduce((all, flag) => all | flag);
const THREAD_FLAGS = CLONE.VM | CLONE.FS | CLONE.FILES | CLONE.SIGHAND;
const CLONE_CLEAR_SIGHAND = 1n << 32n;
// prettier-ignore
const CLONE_ARGUMENTS = struct({
  flags: "bits", pidfd: "u64", childTid: "u64", parentTid: "u64", exitSignal: "u64", stack: "u64", stackSize: "u64", tls: "bits",
});
const TP = 4;

const WAIT = { NOHANG: 1, STOPPED: 2, EXITED: 4, CONTINUED: 8, NOWAIT: 0x1000000, ANY_KIND: 0xe0000000 | 0 } as const;
const ID_TYPE = { ALL: 0, PID: 1, GROUP: 2, DESCRIPTOR: 3 } as const;
const POINTER = struct({ value: "u64" });
const LONGEST_ARGUMENT = 32 * PAGE_SIZE;

interface CloneRequest {
  readonly flags: number;
  /** The child's, or zero for the same as the parent's. */
  readonly sp: bigint;
  readonly stackSize?: number;
  readonly parentTid: number;
  readonly childTid: number;
  readonly tls: bigint;
  readonly clearsHandlers?: boolean;
}

function forkProcess({ kernel, process }: Call, pid: number, { flags, clearsHandlers }: CloneRequest): Process {
  const child = new Process(pid, kernel.newAsid(), process, {
    ...{ image: process.image, group: process.group, session: process.session, limits: [...process.limits] },
    space: flags & CLONE.VM ? process.space.hold() : process.space.copy(),
    descriptors: flags & CLONE.FILES ? process.descriptors.hold() : process.descriptors.copy(),
    place: flags & CLONE.FS ? process.place : { ...process.place },
    actions:
      flags & CLONE.SIGHAND ? process.actions : clearsHandlers ? withoutHandlers(process) : new Map(process.actions),
  });
  child.exitSignal = flags & CLONE.SIGNAL;
  child.borrowsSpace = (flags & CLONE.VFORK) !== 0;
  child.settings = process.settings;
  process.children.push(child);
  kernel.processes.set(pid, child);
  return child;
}

function withoutHandlers({ actions }: Process): Process["actions"] {
  return new Map([...actions].filter(([, { handler }]) => handler === SIG_IGN));
}

function clone(call: Call, request: CloneRequest): number {
  const { kernel, thread, process, before } = call;
  const { flags } = request;
  if (before?.progress) return awaitVfork(call, before.progress);
  checkFlags(flags, KNOWN_CLONE_FLAGS);
  const needed = flags & CLONE.THREAD ? THREAD_FLAGS : flags & CLONE.SIGHAND ? CLONE.VM : 0;
  if (needed & ~flags || (flags & CLONE.SIGNAL) > LAST_SIGNAL) fail("EINVAL");
  const count = Math.max(kernel.scheduler.threads.length, kernel.processes.size);
  if (count >= Math.min(process.limits[RLIMIT.NPROC].soft, MOST_THREADS)) fail("EAGAIN");

  const context = saveContext(kernel.hart);
  context.x[X.a0] = 0n;
  if (request.sp) context.x[X.sp] = request.sp;
  if (flags & CLONE.SETTLS) context.x[TP] = request.tls;
  const sharesStacks = !(flags & CLONE.VM) || flags & CLONE.VFORK;
  const shadowStack =
    !sharesStacks && thread.cfi.shadowStack.on ? mapThreadShadowStack(call, request.stackSize) : undefined;

  const tid = kernel.state.nextId++;
  const owner = flags & CLONE.THREAD ? process : forkProcess(call, tid, request);
  const ssp = shadowStack ? BigInt(shadowStack.end) : context.ssp;
  const child = new Thread(tid, owner, thread.name, { ...context, ssp, pc: context.pc + ECALL_SIZE });
  child.shadowStack = flags & CLONE.VM ? shadowStack : thread.shadowStack;
  child.cfi = structuredClone(thread.cfi);
  child.maskingMode = thread.maskingMode;
  child.mask = thread.mask;
  child.alternateStack = sharesStacks ? thread.alternateStack : NO_STACK;
  child.clearTid = flags & CLONE.CHILD_CLEARTID ? request.childTid : 0;
  owner.threads.push(child);
  kernel.scheduler.threads.push(child);

  const id = INT.encode({ value: tid });
  if (flags & CLONE.CHILD_SETTID) failureOf(() => new UserMemory(kernel, owner.space).write(request.childTid, id));
  if (flags & CLONE.PARENT_SETTID) failureOf(() => call.memory.write(request.parentTid, id));
  return awaitVfork(call, tid);
}

function awaitVfork(call: Call, pid: number): number {
  const child = call.kernel.processes.get(pid);
  return child?.borrowsSpace ? call.block({ channel: child, killable: true, progress: pid }) : pid;
}

/** The strings of `argv` or `envp`. `budget` has the bytes that are left for them. */
function stringsAt({ memory }: Call, address: number, budget: { bytes: number }): Buffer[] {
  const strings: Buffer[] = [];
  for (let pointer; address && (pointer = memory.get(POINTER, address + strings.length * POINTER.size).value);) {
    const string = memory.bytesUntilNul(pointer, LONGEST_ARGUMENT) ?? fail("E2BIG");
    budget.bytes -= string.length + 1 + POINTER.size;
    strings.push(budget.bytes >= 0 ? string : fail("E2BIG"));
  }
  return strings;
}

function execute(call: Call, folder: number, name: string, argv: number, envp: number, flags: number): Result {
  const { kernel, process, thread } = call;
  checkFlags(flags, AT.EMPTY_PATH | AT.SYMLINK_NOFOLLOW);
  const budget = { bytes: MOST_ARGUMENT_BYTES };
  const [words, environment] = [argv, envp].map((address) => stringsAt(call, address, budget));
  const command = {
    name: folder === AT.FDCWD || name.startsWith("/") ? name : `/dev/fd/${folder}${name && `/${name}`}`,
    ...{ arguments: words.length > 0 ? words : [new Uint8Array()], environment, stackSize: stackSize(process.limits) },
    open: (path: string) => openExecutable(call, locate(call, AT.FDCWD, path)),
  };
  const { space, image, context } = openExecutable(call, locate(call, folder, name, flags)).use((handle) => {
    try {
      return load(kernel, handle, command);
    } catch (failure) {
      if (failure instanceof MissingLoader) kernel.warnOnce(`${handle.file.path}: ${failure.advice}`);
      throw failure;
    }
  });

  for (const other of process.threads) if (other !== thread) endThread(kernel, other);
  abandonFutexes(kernel, thread);
  leaveSpace(kernel, process);
  Object.assign(process, {
    space,
    image,
    asid: kernel.newAsid(),
    actions: withoutHandlers(process),
    exitSignal: SIG.CHLD,
  });
  Object.assign(thread, { context, tid: process.pid, name: nameOf(command.name) });
  Object.assign(thread, { cfi: noProtections(), maskingMode: 0, shadowStack: undefined, alternateStack: NO_STACK });
  process.descriptors = process.descriptors.unshared();
  for (const [fd, { closeOnExec }] of process.descriptors.entries)
    if (closeOnExec) process.descriptors.close(process, fd);
  for (const [id, timer] of process.timers) {
    if (typeof id === "number") void (process.timers.delete(id) && kernel.scheduler.timers.delete(timer));
  }
  loadThread(kernel.hart, thread);
  return NO_RETURN;
}

function exit({ kernel, process }: Call, code: number): Result {
  const inLoader =
    process.image.loader !== undefined &&
    process.space.regions.at(Number(kernel.hart.pc))?.name === process.image.loader;
  if (code !== 0 && inLoader) {
    kernel.warnOnce(
      `The dynamic loader could not start ${process.image.path}. Name the folder that has its libraries with --sysroot.`,
    );
  }
  endProcess(kernel, process, WaitStatus.exited(code));
  return NO_RETURN;
}

/** Takes the news of a child that `isWanted`. Undefined if there is none, and the call must not wait. */
function awaitChild(
  call: Call,
  isWanted: (child: Process) => boolean,
  options: number,
): { child: Process; status: number } | undefined {
  const { kernel, process } = call;
  const children = process.children.filter(isWanted);
  const kindOf = ({ alive, stopped }: Process): number =>
    !alive ? WAIT.EXITED : stopped ? WAIT.STOPPED : WAIT.CONTINUED;
  const child = children.find((it) => it.news !== undefined && options & kindOf(it));
  if (children.length === 0) fail("ECHILD");
  if (!child) return options & WAIT.NOHANG ? undefined : call.block({ channel: process.children });
  const status = child.news as number;
  if (options & WAIT.NOWAIT) return { child, status };
  child.news = undefined;
  if (!child.alive) {
    process.childTicks += child.cpuTicks + child.childTicks;
    reap(kernel, child);
  }
  return { child, status };
}

export const PROCESS_CALLS: Family = {
  clone: syscall("ixpxp", (call, flags, sp, parentTid, tls, childTid) =>
    clone(call, { flags, sp, parentTid, tls, childTid }),
  ),
  clone3: syscall("pp", (call, address, size) => {
    if (size < CLONE_ARGUMENTS.size) fail("EINVAL");
    const { flags, exitSignal, stack, ...rest } = call.memory.get(CLONE_ARGUMENTS, address);
    const low = Number(BigInt.asIntN(32, flags));
    if (
      (flags & ~CLONE_CLEAR_SIGHAND) >> 32n ||
      low & CLONE.SIGNAL ||
      exitSignal > LAST_SIGNAL ||
      !stack !== !rest.stackSize
    )
      fail("EINVAL");
    const sp = BigInt.asUintN(64, BigInt(stack + rest.stackSize));
    return clone(call, { ...rest, flags: low | exitSignal, sp, clearsHandlers: (flags & CLONE_CLEAR_SIGHAND) !== 0n });
  }),
  execve: syscall("spp", (call, name, argv, envp) => execute(call, AT.FDCWD, name, argv, envp, 0)),
  execveat: syscall("isppi", execute),

  exit_group: syscall("i", exit),
  exit: syscall("i", (call, code) => {
    if (call.process.threads.length === 1) return exit(call, code);
    endThread(call.kernel, call.thread);
    return NO_RETURN;
  }),

  pidfd_open: syscall("iu", (call, pid, flags) => {
    checkFlags(flags, O.NONBLOCK);
    const process = call.kernel.processes.get(pid) ?? fail(pid > 0 ? "ESRCH" : "EINVAL");
    return call.install(O.CLOEXEC, () => new ProcessFile(call.kernel, flags, process));
  }),
  wait4: syscall("ipip", (call, pid, address, options, usage) => {
    checkFlags(options, WAIT.NOHANG | WAIT.STOPPED | WAIT.CONTINUED | WAIT.ANY_KIND);
    const isWanted = (child: Process): boolean =>
      pid > 0 ? child.pid === pid : pid === -1 || child.group === (-pid || call.process.group);
    const found = awaitChild(call, isWanted, options | WAIT.EXITED);
    if (!found) return 0;
    call.memory.offer(address, INT.encode({ value: found.status }));
    call.memory.offer(usage, encodeUsage(found.child.cpuTicks + found.child.childTicks));
    return found.child.pid;
  }),
  waitid: syscall("iipip", (call, type, id, address, options, usage) => {
    checkFlags(
      options,
      Object.values(WAIT).reduce((all, flag) => all | flag),
    );
    if (!(options & (WAIT.EXITED | WAIT.STOPPED | WAIT.CONTINUED)) || type < ID_TYPE.ALL || type > ID_TYPE.DESCRIPTOR)
      fail("EINVAL");
    const pid = type === ID_TYPE.DESCRIPTOR ? processBehind(call, id).pid : type === ID_TYPE.PID ? id : undefined;
    const isWanted = (child: Process): boolean =>
      pid !== undefined ? child.pid === pid : type === ID_TYPE.ALL || child.group === (id || call.process.group);
    const found = awaitChild(call, isWanted, options);
    const signal = found && childSignal(SIG.CHLD, found.child.pid, call.kernel.user.uid, found.status);
    call.memory.offer(address, signal?.info ?? new Uint8Array(SIGINFO_SIZE));
    call.memory.offer(usage, encodeUsage(found ? found.child.cpuTicks + found.child.childTicks : 0));
  }),
};
