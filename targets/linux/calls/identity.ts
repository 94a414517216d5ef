/** The ids of processes, their groups and their user. Every process is the host's user, and stays so. */
import { fail } from "../../../src/host/errno.js";
import { INT } from "../abi/struct.js";
import { ProcessFile } from "../files/events.js";
import type { Process } from "../tasks/process.js";
import { type Call, type Family, syscall } from "./call.js";

const INIT_PID = 1;
const UNCHANGED = -1;

/** Zero is the caller's. A thread's id names its process. */
export function processOf({ kernel, process }: Call, id: number): Process {
  if (id === 0) return process;
  return kernel.processes.get(id) ?? kernel.scheduler.find(id)?.process ?? fail("ESRCH");
}

export function processBehind(call: Call, fd: number): Process {
  const file = call.file(fd);
  return file instanceof ProcessFile ? file.process : fail("EBADF");
}

function idCalls(id: "uid" | "gid"): Family {
  const keep = ({ kernel }: Call, ...wanted: number[]): void => {
    if (wanted.some((value) => value !== UNCHANGED && value !== kernel.user[id])) fail("EPERM");
  };
  const get = syscall("", ({ kernel }) => kernel.user[id]);
  return {
    [`get${id}`]: get,
    [`gete${id}`]: get,
    [`setfs${id}`]: get,
    [`getres${id}`]: syscall("ppp", ({ kernel, memory }, ...addresses) => {
      for (const address of addresses) memory.write(address, INT.encode({ value: kernel.user[id] }));
    }),
    [`set${id}`]: syscall("i", keep),
    [`setre${id}`]: syscall("ii", keep),
    [`setres${id}`]: syscall("iii", keep),
  };
}

export const IDENTITY_CALLS: Family = {
  getpid: syscall("", ({ process }) => process.pid),
  gettid: syscall("", ({ thread }) => thread.tid),
  getppid: syscall("", ({ process }) => process.parent?.pid ?? INIT_PID),
  getpgid: syscall("i", (call, pid) => processOf(call, pid).group),
  getsid: syscall("i", (call, pid) => processOf(call, pid).session),
  setpgid: syscall("ii", (call, pid, wanted) => {
    const { process, kernel } = call;
    const target = wanted < 0 ? fail("EINVAL") : processOf(call, pid);
    const group = wanted || target.pid;
    if (target !== process && target.parent !== process) fail("ESRCH");
    const exists = [...kernel.processes.values()].some(
      (other) => other.group === group && other.session === process.session,
    );
    if (target.session !== process.session || (group !== target.pid && !exists)) fail("EPERM");
    target.group = group;
  }),
  setsid: syscall("", ({ kernel, process }) => {
    if ([...kernel.processes.values()].some(({ group }) => group === process.pid)) fail("EPERM");
    return (process.group = process.session = process.pid);
  }),

  ...idCalls("uid"),
  ...idCalls("gid"),
  getgroups: syscall("ip", ({ kernel, memory }, size, address) => {
    if (size !== 0) memory.write(address, size > 0 ? INT.encode({ value: kernel.user.gid }) : fail("EINVAL"));
    return 1;
  }),
  setgroups: syscall("", () => fail("EPERM")),
};
