/** The hypervisor's loads, stores and fences. */
import { Cause } from "../spec/cause.js";
import { HSTATUS, STATUS } from "../spec/fields.js";
import type { Hart } from "../hart/hart.js";
import { isVirtual, Mode } from "../spec/mode.js";
import { supervisorOnly } from "../hart/privilege.js";
import { illegal, refuse } from "../hart/trap.js";
import type { Access } from "../hart/mmu/access.js";
import { type Decoded, having, hostInsn, type Instruction } from "./instruction.js";

/** Checks that the hart may reach into a guest, and gives the mode in which it does. */
function guestMode(hart: Hart, op: Decoded): Mode {
  if (isVirtual(hart.mode)) refuse(op, Cause.VirtualInstruction);
  if (hart.mode === Mode.U && !(hart.csr.hstatus & HSTATUS.HU)) throw illegal(op);
  return hart.csr.hstatus & HSTATUS.SPVP ? Mode.VS : Mode.VU;
}

const sizeField = (size: number): string => Math.log2(size).toString(2).padStart(2, "0");
const VARIANTS = { signed: "00000", unsigned: "00001", executable: "00011" } as const;

function load(name: string, size: number, variant: keyof typeof VARIANTS): Instruction {
  const access: Access = variant === "executable" ? "executable-load" : "load";
  return hostInsn(
    name,
    `0110 ${sizeField(size)} 0 ${VARIANTS[variant]} rs1 100 rd 1110011`,
    "rd, (rs1)",
    (hart, op) => {
      const value = hart.mmu.load(hart.x(op.rs1), size, access, guestMode(hart, op));
      hart.setX(op.rd, variant === "signed" ? BigInt.asIntN(8 * size, value) : value);
    },
  );
}

function store(name: string, size: number): Instruction {
  return hostInsn(name, `0110 ${sizeField(size)} 1 rs2 rs1 100 00000 1110011`, "rs2, (rs1)", (hart, op) =>
    hart.mmu.store(hart.x(op.rs1), size, hart.x(op.rs2), "store", guestMode(hart, op)),
  );
}

function fence(name: string, funct7: string, trapBit: bigint): Instruction {
  return hostInsn(name, `${funct7} rs2 rs1 000 00000 1110011`, "rs1, rs2", (hart, op) => {
    refuse(op, isVirtual(hart.mode) ? Cause.VirtualInstruction : supervisorOnly(hart, trapBit));
    hart.dropReservation();
  });
}

export const H: Instruction[] = having(
  { extension: "h" },
  load("hlv.b", 1, "signed"),
  load("hlv.bu", 1, "unsigned"),
  load("hlv.h", 2, "signed"),
  load("hlv.hu", 2, "unsigned"),
  load("hlv.w", 4, "signed"),
  load("hlvx.hu", 2, "executable"),
  load("hlvx.wu", 4, "executable"),
  store("hsv.b", 1),
  store("hsv.h", 2),
  store("hsv.w", 4),
  ...having({ xlen: 64 }, load("hlv.wu", 4, "unsigned"), load("hlv.d", 8, "signed"), store("hsv.d", 8)),

  fence("hfence.vvma", "0010001", 0n),
  fence("hfence.gvma", "0110001", STATUS.TVM),
  ...having({ alsoNeeds: "svinval" }, fence("hinval.vvma", "0010011", 0n), fence("hinval.gvma", "0110011", STATUS.TVM)),
);
