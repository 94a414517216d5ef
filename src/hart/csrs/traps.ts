/** The CSRs of trap handling, delegation and interrupts. */
import { bits, merge } from "../../spec/bits.js";
import { Cause, Interrupt } from "../../spec/cause.js";
import { ALL_BITS, constant, type Csr, stored, withEffect } from "./csr.js";
import { ENVCFG, STATEEN, TVEC } from "../../spec/fields.js";
import type { Isa } from "../../spec/isa.js";
import { enabledByStateen } from "./state-enable.js";
import type { Hart } from "../hart.js";
import { GUEST_INTERRUPTS, maskOf, SUPERVISOR_INTERRUPTS } from "../interrupts.js";

const SSIP = maskOf(Interrupt.SSI);
const STIP = maskOf(Interrupt.STI);
const VSSIP = maskOf(Interrupt.VSSI);
const LCOFIP = maskOf(Interrupt.LCOFI);
const ALL_INTERRUPTS = maskOf(...Object.values(Interrupt));
/** No hart here raises it, but a hypervisor must be able to delegate it. */
const HARDWARE_ERROR = 19;
const EXCEPTIONS = maskOf(...Object.values(Cause), HARDWARE_ERROR);

/** The exceptions that come with H. */
const OF_GUESTS = maskOf(
  Cause.VirtualSupervisorEcall,
  Cause.InstructionGuestPageFault,
  Cause.LoadGuestPageFault,
  Cause.VirtualInstruction,
  Cause.StoreGuestPageFault,
);
/** The exceptions that only a hypervisor or the machine can handle. */
const NOT_FOR_GUESTS = OF_GUESTS | maskOf(Cause.SupervisorEcall, Cause.MachineEcall);

const recheck = (csr: Csr): Csr => withEffect(csr, (hart) => hart.interrupts.recheck());

/** The five CSRs that each of M, S and VS has for its traps. */
function handlerCsrs(level: "m" | "s" | "vs", base: number, isa: Isa): Csr[] {
  const csrs = [
    stored(base + 0x05, `${level}tvec`, (ALL_BITS & ~TVEC.MODE) | TVEC.VECTORED),
    stored(base + 0x40, `${level}scratch`),
    stored(base + 0x41, `${level}epc`, ALL_BITS & ~bits(isa.has("zca") ? 0 : 1, 0)),
    stored(base + 0x42, `${level}cause`),
    stored(base + 0x43, `${level}tval`),
  ];
  return level === "s" ? csrs.map((csr) => ({ ...csr, virtual: `v${csr.name}` })) : csrs;
}

type Mask = (hart: Hart) => bigint;

/** A window on `mip` or `mie`. A guest sees its own interrupts one bit lower, where a supervisor's are. */
function view(number: number, name: string, of: "mip" | "mie", visible: Mask, writable = visible, shift = 0n): Csr {
  return recheck({
    number,
    name,
    read: (hart) => ((of === "mip" ? hart.interrupts.pending() : hart.csr.mie) & visible(hart)) >> shift,
    write: (hart, value) => void (hart.csr[of] = merge(hart.csr[of], value << shift, visible(hart) & writable(hart))),
  });
}

const ofGuests: Mask = () => GUEST_INTERRUPTS;
const toSupervisor: Mask = (hart) => hart.csr.mideleg;
const toGuest: Mask = (hart) => hart.csr.hideleg;
const mipWritable: Mask = (hart) =>
  (SUPERVISOR_INTERRUPTS | VSSIP | LCOFIP) & ~(hart.csr.menvcfg & ENVCFG.STCE ? STIP : 0n);

export function trapCsrs(isa: Isa): Csr[] {
  const [guests, overflow] = [isa.bitsOf("h", GUEST_INTERRUPTS), isa.bitsOf("sscofpmf", LCOFIP)];
  const interrupts = (ALL_INTERRUPTS & ~GUEST_INTERRUPTS & ~LCOFIP) | guests | overflow;
  const every: Mask = () => interrupts;
  const delegable = (EXCEPTIONS & ~OF_GUESTS & ~maskOf(Cause.MachineEcall)) | isa.bitsOf("h", OF_GUESTS);
  return [
    ...handlerCsrs("m", 0x300, isa),
    ...handlerCsrs("s", 0x100, isa),
    ...handlerCsrs("vs", 0x200, isa),
    stored(0x34a, "mtinst", ALL_BITS, { extension: "h" }),
    stored(0x34b, "mtval2", ALL_BITS, { extension: "h" }),
    stored(0x643, "htval"),
    stored(0x64a, "htinst"),

    stored(0x302, "medeleg", delegable, { high: 0x312 }),
    stored(0x602, "hedeleg", EXCEPTIONS & ~NOT_FOR_GUESTS, {
      high: 0x612,
      highCheck: enabledByStateen(isa, STATEEN.P1P13, true),
    }),
    recheck(stored(0x303, "mideleg", SUPERVISOR_INTERRUPTS | overflow, { read: (hart) => hart.csr.mideleg | guests })),
    recheck(stored(0x603, "hideleg", GUEST_INTERRUPTS)),

    view(0x304, "mie", "mie", every),
    // A set or a clear must not latch what the interrupt controller asserts on SEIP.
    { ...view(0x344, "mip", "mip", every, mipWritable), readForUpdate: (hart) => hart.csr.mip },
    { ...view(0x104, "sie", "mie", toSupervisor), virtual: "vsie" },
    { ...view(0x144, "sip", "mip", toSupervisor, () => SSIP | LCOFIP), virtual: "vsip" },
    view(0x604, "hie", "mie", ofGuests),
    view(0x644, "hip", "mip", ofGuests, () => VSSIP),
    { ...view(0x645, "hvip", "mip", ofGuests), read: (hart) => hart.csr.mip & GUEST_INTERRUPTS },
    view(0x204, "vsie", "mie", toGuest, toGuest, 1n),
    view(0x244, "vsip", "mip", toGuest, () => VSSIP, 1n),
    constant(0x607, "hgeie"),
    constant(0xe12, "hgeip"),
  ];
}
