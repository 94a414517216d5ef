/** The requests that every file takes, and those of the terminal. */
import { fail } from "../../../src/host/errno.js";
import { INT, struct } from "../abi/struct.js";
import { O } from "../files/open-file.js";
import { ConsoleFile, TERMIOS_SIZE } from "../files/terminal.js";
import { type Call, type Family, syscall } from "./call.js";

const FIO = { NREAD: 0x541b, NBIO: 0x5421, NCLEX: 0x5450, CLEX: 0x5451 } as const;
// prettier-ignore
const TTY = {
  GETS: 0x5401, SETS: 0x5402, SETSW: 0x5403, SETSF: 0x5404, SBRK: 0x5409, XONC: 0x540a, FLSH: 0x540b, SCTTY: 0x540e,
  GPGRP: 0x540f, SPGRP: 0x5410, GWINSZ: 0x5413, SWINSZ: 0x5414, GSID: 0x5429,
  GETS2: 0x802c542a, SETS2: 0x402c542b, SETSW2: 0x402c542c, SETSF2: 0x402c542d,
} as const;
const TCOFLUSH = 1;
const WINDOW = struct({ rows: "u16", columns: "u16" }, 8);
/** What a `termios2` has after a `termios`. */
const SPEEDS = struct({ input: "u32", output: "u32" }).encode({ input: 38_400, output: 38_400 });

function controlTerminal({ kernel, memory, process }: Call, request: number, argument: number): void {
  const { terminal } = kernel.state;
  switch (request) {
    case TTY.GETS:
      return memory.write(argument, terminal.settings);
    case TTY.GETS2:
      return memory.write(argument, Buffer.concat([terminal.settings, SPEEDS]));
    case TTY.SETS:
    case TTY.SETSW:
    case TTY.SETSF:
    case TTY.SETS2:
    case TTY.SETSW2:
    case TTY.SETSF2:
      terminal.settings = memory.read(argument, TERMIOS_SIZE);
      return request === TTY.SETSF || request === TTY.SETSF2 ? terminal.discardInput() : undefined;
    case TTY.FLSH:
      return argument === TCOFLUSH ? undefined : terminal.discardInput();
    case TTY.GPGRP:
      return memory.write(argument, INT.encode({ value: terminal.foregroundGroup }));
    case TTY.SPGRP:
      return void (terminal.foregroundGroup = memory.get(INT, argument).value);
    case TTY.GSID:
      return memory.write(argument, INT.encode({ value: process.session }));
    case TTY.GWINSZ: {
      const { rows, columns } = kernel.ask(() => kernel.surroundings.terminal());
      return memory.write(argument, WINDOW.encode({ rows, columns }));
    }
    // Output never waits, and the window is the host's.
    case TTY.SBRK:
    case TTY.XONC:
    case TTY.SCTTY:
    case TTY.SWINSZ:
      return;
    default:
      fail("ENOTTY");
  }
}

export const IOCTL_CALLS: Family = {
  ioctl: syscall("iup", (call, fd, request, argument) => {
    const descriptor = call.process.descriptors.at(fd);
    const { file } = descriptor;
    if (request === FIO.CLEX || request === FIO.NCLEX) descriptor.closeOnExec = request === FIO.CLEX;
    else if (request === FIO.NBIO)
      file.flags = (file.flags & ~O.NONBLOCK) | (call.memory.get(INT, argument).value ? O.NONBLOCK : 0);
    else if (request === FIO.NREAD) {
      file.listen();
      call.memory.write(argument, INT.encode({ value: file.unread }));
    } else if (file instanceof ConsoleFile && file.isTerminal) controlTerminal(call, request, argument);
    else fail("ENOTTY");
  }),
};
