import { parseThread, syntax, threadId, toHex } from "../fields.js";
import { OK, REFUSED, type Packet } from "../packet.js";

export const THREAD_PACKETS: readonly Packet[] = [
  {
    name: "qfThreadInfo",
    handle: ({ target }) => (target.alive ? `m${target.threads.all.map(threadId).join()}` : "l"),
  },
  { name: "qsThreadInfo", handle: () => "l" },
  { name: "qC", handle: ({ thread }) => `QC${threadId(thread)}` },
  {
    name: "qThreadExtraInfo",
    syntax: syntax(",<thread>"),
    handle: ({ target, thread }, id) => toHex((parseThread(target, id) ?? thread).description),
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
