/** The packets that put the debugger's symbols where a position-independent program is. */
import { parseAddress, syntax, toHex } from "../fields.js";
import { OK, UNSUPPORTED, type Packet } from "../packet.js";

export const OFFSET_PACKETS: readonly Packet[] = [
  {
    // GDB moves all its segments along with the first.
    name: "qOffsets",
    handle({ target }) {
      // GDB finds a Linux program by its auxiliary vector.
      const start = target.tracee ? undefined : target.preferences.relocation.startIn(target.board);
      return start === undefined ? UNSUPPORTED : `TextSeg=${start.toString(16)}`;
    },
  },
  {
    // With no name, the debugger offers to look symbols up. With one, it answers.
    name: "qSymbol",
    syntax: syntax(":<number>?:<bytes>"),
    handle({ target }, value, name) {
      const { board, preferences } = target;
      const witness = target.tracee ? undefined : preferences.relocation.witnessIn(board);
      if (witness === undefined) return OK;
      if (name === "") return `qSymbol:${toHex(witness)}`;
      preferences.relocation.noteWitness(board, value ? parseAddress(target, value) : undefined);
      return OK;
    },
  },
];
