import { bit, fromLittleEndian } from "../../src/spec/bits.js";
import { VIOLATION_KINDS, type Violation } from "../../src/spec/violation.js";
import { csrTable } from "../../src/hart/csrs/table.js";
import type { Hart } from "../../src/hart/hart.js";
import { MODES } from "../../src/spec/mode.js";
import { F_NAMES, X_NAMES } from "../../src/spec/registers.js";
import type { Machine } from "../../src/machine/machine.js";
import type { Input } from "../../src/machine/outside.js";
import { UserError } from "../../src/spec/user-error.js";
import { ShadowStack } from "./shadow-stack.js";

export type RegisterType =
  | "int"
  | "code_ptr"
  | "data_ptr"
  | "ieee_single"
  | "ieee_double"
  | "riscv_vector"
  | { kind: "flags" | "enum"; names: readonly string[] }
  | { kind: "vector"; of: "code_ptr"; count: number };

export interface Register {
  readonly number: number;
  readonly name: string;
  /** In bytes. */
  readonly size: number;
  readonly type: RegisterType;
  read(hart: Hart, violation: Violation | undefined): bigint;
  /** The input that writes it. A register without one is only a view. */
  write?(hart: number, value: bigint): Input;
}

export interface Feature {
  readonly name: string;
  /** For `info registers GROUP`. GDB groups the registers of its own features itself. */
  readonly group?: string;
  readonly registers: readonly Register[];
}

// GDB's own numbering, so that a client which ignores the description finds the standard registers too.
export const PC = 32;
const FIRST_F = 33;
const FIRST_CSR = 65;
const PRIV = FIRST_CSR + 4096;
const FIRST_V = PRIV + 1;
const FIRST_CFI = 4200;

const POINTER_TYPES: Partial<Record<string, RegisterType>> = {
  ra: "code_ptr",
  sp: "data_ptr",
  gp: "data_ptr",
  tp: "data_ptr",
  s0: "data_ptr",
};
const CSR_PRIVILEGE = 0x300;
const FLOAT_CSRS = ["fflags", "frm", "fcsr"];
/** GDB never restores a register of its CSR feature after a call, so these stand in ours. */
const CFI_CSRS = ["ssp", "lplr"];
const FAULT_NAMES = ["none", ...VIOLATION_KINDS] as const;
const SHADOW_STACK_WINDOW = 16;

/** Every register that a debugger sees. The target description and all register packets derive from it. */
export function featuresOf(machine: Machine): Feature[] {
  const size = machine.xlen / 8;
  // The privileged state under a Linux program is its kernel's own.
  const isShown = (csr: number): boolean => !machine.kernel || (csr & CSR_PRIVILEGE) === 0;
  const csrs = csrRegisters(machine).filter(
    ({ name, number }) => !CFI_CSRS.includes(name) && isShown(number - FIRST_CSR),
  );
  const floatCsrs = csrs.filter(({ name }) => FLOAT_CSRS.includes(name));
  const cfi = [...cfiState(machine), ...cfiViews(machine)];
  return [
    { name: "org.gnu.gdb.riscv.cpu", registers: [...xRegisters(size), pcRegister(size)] },
    {
      name: "org.gnu.gdb.riscv.fpu",
      registers: [...fRegisters(machine), ...floatCsrs.map((csr) => ({ ...csr, size: 4 }))],
    },
    { name: "org.gnu.gdb.riscv.csr", registers: csrs.filter((csr) => !floatCsrs.includes(csr)) },
    ...(machine.kernel ? [] : [{ name: "org.gnu.gdb.riscv.virtual", registers: [privRegister(size)] }]),
    { name: "org.gnu.gdb.riscv.vector", registers: vRegisters(machine) },
    { name: "org.shadowhart.cfi", group: "cfi", registers: cfi.map((it, i) => ({ ...it, number: FIRST_CFI + i })) },
  ].filter(({ registers }) => registers.length > 0);
}

function xRegisters(size: number): Register[] {
  return X_NAMES.map((name, index) => ({
    number: index,
    // LLDB finds the frame pointer in debug information only under this name.
    name: name === "s0" ? "fp" : name,
    size,
    type: POINTER_TYPES[name] ?? "int",
    read: (hart) => hart.x(index),
    write: (hart, value) => ({ kind: "register", hart, file: "x", index, value }),
  }));
}

function vRegisters({ isa }: Machine): Register[] {
  return (isa.has("v") ? X_NAMES : []).map((_, index) => ({
    number: FIRST_V + index,
    name: `v${index}`,
    size: isa.vlen / 8,
    type: "riscv_vector",
    read: (hart) => fromLittleEndian(hart.vector.register(index)),
    write: (hart, value) => ({ kind: "register", hart, file: "v", index, value }),
  }));
}

function fRegisters({ isa }: Machine): Register[] {
  if (!isa.has("f")) return [];
  const size = isa.has("d") ? 8 : 4;
  return F_NAMES.map((name, index) => ({
    number: FIRST_F + index,
    name,
    size,
    type: size === 8 ? "ieee_double" : "ieee_single",
    read: (hart) => BigInt.asUintN(8 * size, hart.f(index)),
    write: (hart, value) => ({ kind: "register", hart, file: "f", index, value }),
  }));
}

function csrRegisters({ xlen, dialect, isa }: Machine): Register[] {
  return csrTable(xlen, dialect, isa).map(({ number: index, name, readOnly }) => ({
    number: FIRST_CSR + index,
    name,
    size: xlen / 8,
    type: "int",
    read: (hart) => hart.peekCsr(index),
    write: readOnly ? undefined : (hart, value) => ({ kind: "register", hart, file: "csr", index, value }),
  }));
}

function writer(file: "pc" | "mode" | "ssp" | "lplr" | "elp"): (hart: number, value: bigint) => Input {
  return (hart, value) => ({ kind: "register", hart, file, value });
}

function pcRegister(size: number): Register {
  return { number: PC, name: "pc", size, type: "code_ptr", read: (hart) => hart.pc, write: writer("pc") };
}

function privRegister(size: number): Register {
  const write = (hart: number, value: bigint): Input => {
    if (!MODES.some((mode) => BigInt(mode) === value)) throw new UserError(`there is no mode ${value}`);
    return writer("mode")(hart, value);
  };
  return { number: PRIV, name: "priv", size, type: "int", read: (hart) => BigInt(hart.mode), write };
}

type CfiRegister = Omit<Register, "number">;

function cfiState({ xlen, dialect }: Machine): CfiRegister[] {
  const size = xlen / 8;
  const lplr: CfiRegister = { name: "lplr", size, type: "int", read: (hart) => hart.lplr, write: writer("lplr") };
  return [
    { name: "ssp", size, type: "data_ptr", read: (hart) => hart.ssp, write: writer("ssp") },
    ...(dialect.name === "draft" ? [lplr] : []),
    { name: "elp", size, type: "int", read: (hart) => BigInt(hart.elp), write: writer("elp") },
  ];
}

function cfiViews(machine: Machine): CfiRegister[] {
  const size = machine.xlen / 8;
  const { bits } = machine.dialect;
  const mismatch = (name: string, field: "expected" | "actual"): CfiRegister => ({
    name,
    size,
    type: "code_ptr",
    read: (_hart, violation) => (violation && "actual" in violation ? (violation[field] ?? 0n) : 0n),
  });
  return [
    {
      name: "cfi_active",
      size: 4,
      type: { kind: "flags", names: ["shadow_stack", "landing_pads"] },
      read: (hart) => packFlags([hart.shadowStackOn, hart.landingPadsOn]),
    },
    {
      name: "cfi_enables",
      size: 4,
      // GDB refuses a flags type with no fields.
      type: bits.length > 0 ? { kind: "flags", names: bits.map(({ csr, field }) => `${csr}_${field}`) } : "int",
      read: (hart) => packFlags(bits.map((cfiBit) => hart.cfiBit(cfiBit))),
    },
    {
      name: "cfi_fault",
      size: 4,
      type: { kind: "enum", names: FAULT_NAMES },
      read: (_hart, violation) => BigInt(FAULT_NAMES.indexOf(violation?.kind ?? "none")),
    },
    mismatch("cfi_expected", "expected"),
    mismatch("cfi_actual", "actual"),
    { name: "shadow_depth", size, type: "int", read: (hart) => BigInt(new ShadowStack(machine, hart).depth) },
    {
      name: "shadow_stack",
      size: size * SHADOW_STACK_WINDOW,
      type: { kind: "vector", of: "code_ptr", count: SHADOW_STACK_WINDOW },
      read: (hart) =>
        new ShadowStack(machine, hart)
          .entries(0, SHADOW_STACK_WINDOW)
          .reduceRight((vector, { value }) => (vector << BigInt(machine.xlen)) | value, 0n),
    },
  ];
}

function packFlags(flags: readonly boolean[]): bigint {
  return flags.reduce((packed, on, index) => (on ? packed | bit(index) : packed), 0n);
}
