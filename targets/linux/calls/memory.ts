/** Mapping memory. */
import { fail } from "../../../src/host/errno.js";
import { PAGE_SIZE } from "../../../src/spec/bits.js";
import { alignDown, alignUp } from "../abi/struct.js";
import { failureOf } from "../failures.js";
import { Device } from "../files/dev.js";
import { RegularFile } from "../files/host-file.js";
import { O } from "../files/open-file.js";
import { mappedPages } from "../files/proc.js";
import { SharedZeros } from "../memory/backing.js";
import { PROT, type Region, USER_END, USER_START } from "../memory/regions.js";
import { RLIMIT, UNLIMITED } from "../tasks/limits.js";
import { type Call, checkFlags, type Family, syscall } from "./call.js";

// prettier-ignore
const MAP = {
  SHARED: 1, PRIVATE: 2, TYPE: 0xf, SHARED_VALIDATE: 3, FIXED: 0x10, ANONYMOUS: 0x20, NORESERVE: 0x4000, HUGETLB: 0x40000,
  FIXED_NOREPLACE: 0x100000,
} as const;
const MREMAP = { MAYMOVE: 1, FIXED: 2 } as const;
const MADV = { DONTNEED: 4, FREE: 8, DONTFORK: 10, DOFORK: 11, WIPEONFORK: 18, KEEPONFORK: 19, LAST: 25 } as const;
const ANY_PROT = PROT.READ | PROT.WRITE | PROT.EXEC;
const PROT_GROWSDOWN = 0x0100_0000;
const MS_KNOWN = 7;
/** Frames that no request may count on, for page tables and for what is mapped already. */
const RESERVE = 1024;

/**
 * Refuses `size` more bytes of addresses if the limit forbids them and, if they are `committed`, if they could not all
 * be touched now. As under Linux's heuristic, what was granted and is still untouched does not count.
 */
function checkRoom({ kernel, process }: Call, size: number, committed: boolean): void {
  const limit = process.limits[RLIMIT.AS].soft;
  if (size > USER_END || (limit < UNLIMITED && mappedPages(process) * PAGE_SIZE + size > limit)) fail("ENOMEM");
  const fits = (): boolean => size / PAGE_SIZE + RESERVE <= kernel.frames.available;
  if (!committed || fits()) return;
  kernel.fileCache.trim(0);
  if (!fits()) fail("ENOMEM");
}

/** The end of a range of whole pages. */
function endOf(start: number, length: number, beyond: "EINVAL" | "ENOMEM"): number {
  if (start < USER_END && start % PAGE_SIZE !== 0) fail("EINVAL");
  const end = start + alignUp(length, PAGE_SIZE);
  return end <= USER_END ? end : fail(beyond);
}

/** The regions of a range that must be mapped throughout, cut to fit it. */
function regionsIn({ process: { space } }: Call, start: number, length: number): Region[] {
  const end = endOf(start, length, "ENOMEM");
  if (space.regions.reach(start, end) < end) fail("ENOMEM");
  return length === 0 ? [] : space.regions.isolate(start, end);
}

/** Changes each region of a range, and joins them again where it can. */
function changeRange(call: Call, start: number, length: number, change: (region: Region) => void): void {
  const regions = regionsIn(call, start, length);
  try {
    regions.forEach(change);
  } finally {
    if (regions.length > 0) call.process.space.regions.merge(start, start + alignUp(length, PAGE_SIZE));
  }
}

/** At `hint` if there is room, and else as high as there is. */
export function findPlace({ process: { space } }: Call, hint: number, size: number): number {
  const start = alignDown(hint, PAGE_SIZE);
  const isFree =
    start >= USER_START && start + size <= USER_END && space.regions.overlapping(start, start + size).length === 0;
  return isFree ? start : space.regions.findGap(size, space.mappingTop);
}

function map(
  call: Call,
  hint: number,
  length: number,
  prot: number,
  flags: number,
  fd: number,
  offset: number,
): number {
  const { kernel, process } = call;
  const type = flags & MAP.TYPE;
  if (offset % PAGE_SIZE !== 0) fail("EINVAL");
  const opened = flags & MAP.ANONYMOUS ? undefined : call.file(fd);
  if (length === 0 || type < MAP.SHARED || type > MAP.SHARED_VALIDATE) fail("EINVAL");
  if (flags & MAP.HUGETLB) fail("ENOMEM");
  const shared = type !== MAP.PRIVATE;
  const file = opened instanceof Device && opened.isZero ? undefined : opened;
  if (file && file.flags & O.PATH) fail("EBADF");
  if (file && (!file.mayRead || (shared && prot & PROT.WRITE && !file.mayWrite))) fail("EACCES");
  if (file && !(file instanceof RegularFile)) fail("ENODEV");
  const size = alignUp(length, PAGE_SIZE);
  checkRoom(call, size, !file && (prot & PROT.WRITE) !== 0 && !(flags & MAP.NORESERVE));
  if (!Number.isSafeInteger(offset + size)) fail("EOVERFLOW");

  const start = flags & (MAP.FIXED | MAP.FIXED_NOREPLACE) ? hint : findPlace(call, hint, size);
  const end = endOf(start, size, "ENOMEM");
  if (start < USER_START) fail("EPERM");
  if (flags & MAP.FIXED_NOREPLACE && process.space.regions.overlapping(start, end).length > 0) fail("EEXIST");
  const source = file
    ? { name: file.handle.file.path, backing: kernel.fileCache.open(file.handle, shared && file.mayWrite), offset }
    : { backing: shared ? new SharedZeros(kernel, size) : undefined, offset: 0 };
  process.space.map({
    start,
    end,
    prot: prot & ANY_PROT,
    shared,
    neverWritable: shared && file?.mayWrite === false,
    ...source,
  });
  return start;
}

function remap(call: Call, start: number, oldLength: number, length: number, flags: number, place: number): number {
  const { space } = call.process;
  const { regions } = space;
  const [oldEnd, size] = [endOf(start, oldLength, "EINVAL"), alignUp(length, PAGE_SIZE)];
  checkFlags(flags, MREMAP.MAYMOVE | MREMAP.FIXED);
  if (size === 0 || oldLength === 0 || flags === MREMAP.FIXED) fail("EINVAL");
  const region = regions.at(start) ?? fail("EFAULT");
  const keptEnd = Math.min(oldEnd, start + size);
  const growth = start + size - keptEnd;
  if (keptEnd > region.end) fail("EFAULT");
  checkRoom(call, growth, growth > 0 && !region.backing);
  if (flags & MREMAP.FIXED) {
    const end = endOf(place, size, "EINVAL");
    if (place < USER_START || (place < oldEnd && start < end)) fail("EINVAL");
    space.unmap(place, end);
  }
  if (keptEnd < oldEnd) space.unmap(keptEnd, oldEnd);
  if (!(flags & MREMAP.FIXED)) {
    if (growth === 0) return start;
    if (start + size <= USER_END && regions.overlapping(oldEnd, start + size).length === 0) {
      region.end += growth;
      return start;
    }
    if (!(flags & MREMAP.MAYMOVE)) fail("ENOMEM");
  }
  const to = flags & MREMAP.FIXED ? place : findPlace(call, 0, size);
  space.move(regions.isolate(start, keptEnd)[0], to, to + size);
  return to;
}

function moveBreak(call: Call, wanted: number): void {
  const { space } = call.process;
  const [from, to] = [space.heap.end, wanted].map((address) => alignUp(address, PAGE_SIZE));
  if (wanted < space.heap.start || wanted > space.mappingTop) return;
  if (to < from) space.unmap(to, from);
  if (to > from) {
    checkRoom(call, to - from, true);
    if (space.regions.overlapping(from, to + PAGE_SIZE).length > 0) return;
    space.map({ start: from, end: to, prot: PROT.READ | PROT.WRITE, name: "[heap]", offset: 0 });
  }
  space.heap.end = wanted;
}

function advise(call: Call, region: Region, advice: number): void {
  if (advice === MADV.DONTNEED || (advice === MADV.FREE && !region.backing)) call.process.space.discard(region);
  else if (advice === MADV.DONTFORK) region.onFork = "omit";
  else if (advice === MADV.WIPEONFORK) region.onFork = region.backing ? fail("EINVAL") : "wipe";
  else if (advice === (region.onFork === "omit" ? MADV.DOFORK : MADV.KEEPONFORK)) region.onFork = undefined;
}

/** Nothing is ever paged out, so locking only checks its range. */
const lock = syscall("pp", (call, start, length) =>
  changeRange(call, alignDown(start, PAGE_SIZE), length, () => undefined),
);

export const MEMORY_CALLS: Family = {
  brk: syscall("p", (call, wanted) => {
    failureOf(() => moveBreak(call, wanted));
    return call.process.space.heap.end;
  }),
  mmap: syscall("ppiiip", map),
  mremap: syscall("pppip", remap),
  munmap: syscall("pp", ({ process }, start, length) =>
    process.space.unmap(start, length ? endOf(start, length, "EINVAL") : fail("EINVAL")),
  ),
  mprotect: syscall("ppi", (call, address, length, prot) => {
    const { space } = call.process;
    checkFlags(prot, ANY_PROT | PROT_GROWSDOWN);
    const start = prot & PROT_GROWSDOWN ? (space.regions.at(address)?.start ?? address) : address;
    changeRange(call, start, address - start + length, (region) => {
      if (region.neverWritable && prot & PROT.WRITE) fail("EACCES");
      space.protect(region, prot & ANY_PROT);
    });
  }),
  madvise: syscall("ppi", (call, start, length, advice) => {
    if (advice < 0 || advice > MADV.LAST) fail("EINVAL");
    changeRange(call, start, length, (region) => advise(call, region, advice));
  }),
  msync: syscall("ppi", (call, start, length, flags) => {
    checkFlags(flags, MS_KNOWN);
    changeRange(call, start, length, (region) => call.process.space.writeBack(region));
  }),
  mincore: syscall("ppp", (call, start, length, address) => {
    changeRange(call, start, length, () => undefined);
    const pages = Math.ceil(length / PAGE_SIZE);
    call.memory.checkWritable(address, pages);
    call.memory.write(
      address,
      Uint8Array.from({ length: pages }, (_, i) => (call.process.space.entryAt(start + i * PAGE_SIZE) ? 1 : 0)),
    );
  }),
  mlock: lock,
  mlock2: lock,
  munlock: lock,
  mlockall: syscall("i", () => 0),
  munlockall: syscall("", () => 0),
  // With one hart, whose code is never stale, barriers have nothing to wait for.
  riscv_flush_icache: syscall("ppi", (_call, _start, _end, flags) => checkFlags(flags, 1)),
  membarrier: syscall("iu", (_call, command, flags) => {
    const known = 0x7f;
    checkFlags(command, known);
    checkFlags(flags, 0);
    return command === 0 ? known : 0;
  }),
};
