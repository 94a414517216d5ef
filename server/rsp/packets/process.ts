/** What a debugger asks of a Linux process, and of no board. With these it finds the shared libraries by itself. */
import { printable } from "../../../src/spec/printable.js";
import { UserError } from "../../../src/spec/user-error.js";
import { threadStorageOf } from "../../../targets/debug/thread-storage.js";
import { parseAddress, parseThread, syntax, threadId } from "../fields.js";
import type { Context, Packet } from "../packet.js";
import { transferPacket } from "../transfer.js";

function listThreads({ target }: Context): string {
  const text = (words = ""): string => printable(words).replace(/[<>&"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const threads = (target.alive ? target.threads.all : []).map(
    (thread) => `<thread id="${threadId(thread)}" name="${text(thread.name)}">${text(thread.description)}</thread>`,
  );
  return `<?xml version="1.0"?>\n<threads>\n${threads.join("\n")}\n</threads>\n`;
}

function signalInfo({ target, thread }: Context): Uint8Array {
  const info = target.threads.look(thread, () => target.faultOf(thread.hart))?.signalInfo;
  if (!info) throw new UserError("this thread is not stopped at a signal");
  return info;
}

export const PROCESS_PACKETS: readonly Packet[] = [
  transferPacket("auxv", "", ({ target, thread }) => (thread.process && target.tracee?.auxv(thread.process.id)) ?? ""),
  transferPacket("exec-file", "[0-9a-fA-F]*", ({ thread }) => thread.process?.executable ?? ""),
  transferPacket("siginfo", "", signalInfo),
  transferPacket("threads", "", listThreads),
  {
    name: "qGetTLSAddr",
    syntax: syntax(":<thread>,<number>,<number>"),
    handle({ target, thread }, id, offset, module) {
      const start = threadStorageOf(target, parseThread(target, id) ?? thread, parseAddress(target, module));
      return BigInt.asUintN(target.xlen, start + parseAddress(target, offset)).toString(16);
    },
  },
];
