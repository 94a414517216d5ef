import { attempt } from "../../src/symbols/attempt.js";
import { ObjectFile } from "../../src/symbols/object-file.js";
import type { DebugTarget } from "./target.js";

const LIBRARY_FOLDERS = ["/lib", "/usr/lib", "/lib/riscv64-linux-gnu", "/usr/lib/riscv64-linux-gnu"];
const LIBRARY = /\.so(\.\d+)*$/;
/** The name of a function that loads more code, or a path to look for it in. */
const LOADS_MORE = /^(dlm?open|f?exec[lv]\w*|system|popen|posix_spawnp?|\.|\$.*|.*\/.*)$/;

/**
 * A Linux program's sysroot on the host, if all the code that it can load is in there. A GDB on this host can then open
 * those files itself. Otherwise it must read them through the server, and announces each one that it looks for.
 */
export function selfContainedSysroot({ tracee, board }: DebugTarget): string | undefined {
  if (!tracee || !board.elfPath) return undefined;
  const { env = [], inheritEnv } = board.options;
  if ([...env, ...(inheritEnv ? Object.keys(process.env) : [])].some((name) => name.startsWith("LD_")))
    return undefined;
  const file = ObjectFile.open(board.elfPath);
  const section = file.section(".dynstr");
  const names = attempt(() => section && file.elf()?.slice(section.offset, section.size).toString().split("\0"));
  const isMissing = (name: string): boolean =>
    LIBRARY.test(name) && !LIBRARY_FOLDERS.some((folder) => tracee.hostPath(`${folder}/${name}`));
  return names && !names.some((name) => LOADS_MORE.test(name) || isMissing(name)) ? tracee.hostPath("/") : undefined;
}
