import { modeName } from "../../../src/hart/mode.js";
import { parseThread, syntax, threadId, toHex } from "../fields.js";
import { OK, REFUSED, type Packet } from "../packet.js";

/** Each hart is a thread. */
export const THREAD_PACKETS: readonly Packet[] = [
  {
    name: "qfThreadInfo",
    handle: ({ target }) => (target.alive ? `m${target.machine.harts.map(threadId).join()}` : "l"),
  },
  { name: "qsThreadInfo", handle: () => "l" },
  { name: "qC", handle: ({ hart }) => `QC${threadId(hart)}` },
  {
    name: "qThreadExtraInfo",
    syntax: syntax(",<thread>"),
    handle({ target, hart }, thread) {
      const { id, mode, waiting } = parseThread(target, thread) ?? hart;
      return toHex(`hart ${id}, ${modeName(mode)}-mode${waiting ? ", waiting for an interrupt" : ""}`);
    },
  },
  {
    // GDB asks whether a thread is alive when its user switches to it.
    name: "T",
    syntax: syntax("<thread>"),
    handle({ target, client }, thread) {
      if (!target.alive) return REFUSED;
      client.focus = parseThread(target, thread)?.id ?? client.focus;
      return OK;
    },
  },
  {
    name: "Hg",
    syntax: syntax("<thread>"),
    handle({ target, client }, thread) {
      client.selected = client.focus = parseThread(target, thread)?.id ?? client.selected;
      return OK;
    },
  },
  {
    name: "Hc",
    syntax: syntax("<thread>"),
    handle({ target, client }, thread) {
      client.resuming = parseThread(target, thread)?.id;
      return OK;
    },
  },
];
