/**
 * Where a thread's thread-local variables are. By the psABI, the program's own start at `tp`. Those of a library are
 * found as glibc's own debugging library finds them: through the thread's vector of blocks, which lies just below `tp`.
 */
import { fromLittleEndian } from "../../src/spec/bits.js";
import { X } from "../../src/spec/registers.js";
import { UserError } from "../../src/spec/user-error.js";
import type { DebugTarget } from "./target.js";
import type { Thread } from "./threads.js";

/** In `struct link_map`. The program's entry is the first. */
const PREVIOUS_MODULE = 32n;
const VECTOR_BELOW_TP = 16n;
const VECTOR_ENTRY = 16n;
const UNALLOCATED = 2n ** 64n - 1n;
/** glibc describes each of its private fields in three words, of which this is the offset. */
const OFFSET_IN_DESCRIPTOR = 8n;

/** `module` is the address of a file's entry in the dynamic linker's list, or zero for a static program. */
export function threadStorageOf(target: DebugTarget, thread: Thread, module: bigint): bigint {
  const { symbols, threads } = target;
  const hart = target.hart(thread.hart);
  const read = (address: bigint, size = 8): bigint => {
    const bytes = hart.mmu.peek(hart.wrap(address), size);
    if (bytes.length < size) throw new UserError("the thread's storage cannot be read");
    return fromLittleEndian(bytes);
  };
  const field = (name: string): bigint => {
    const descriptor = symbols.addressOf(`_thread_db_link_map_${name}`, hart);
    if (descriptor === undefined) throw new UserError("only glibc tells where a library's thread-local variables are");
    return read(module + read(descriptor + OFFSET_IN_DESCRIPTOR, 4));
  };

  return threads.look(thread, () => {
    const tp = hart.x(X.tp);
    if (tp === 0n) throw new UserError("the thread has no storage yet");
    if (module === 0n || read(module + PREVIOUS_MODULE) === 0n) return tp;
    // A library that was there at the start has a fixed place too. The others have 0 or a small negative number here.
    const fixed = BigInt.asIntN(64, field("l_tls_offset"));
    if (fixed > 0n) return tp + fixed;
    const [vector, index] = [read(tp - VECTOR_BELOW_TP), field("l_tls_modid")];
    const block = index > 0n && index <= read(vector - VECTOR_ENTRY) ? read(vector + index * VECTOR_ENTRY) : 0n;
    if (block === 0n || block === UNALLOCATED)
      throw new UserError("the thread has not used this library's variables yet");
    return block;
  });
}
