export const Cause = {
  InstructionMisaligned: 0,
  InstructionAccessFault: 1,
  IllegalInstruction: 2,
  Breakpoint: 3,
  LoadMisaligned: 4,
  LoadAccessFault: 5,
  StoreMisaligned: 6,
  StoreAccessFault: 7,
  UserEcall: 8,
  SupervisorEcall: 9,
  VirtualSupervisorEcall: 10,
  MachineEcall: 11,
  InstructionPageFault: 12,
  LoadPageFault: 13,
  StorePageFault: 15,
  SoftwareCheck: 18,
  InstructionGuestPageFault: 20,
  LoadGuestPageFault: 21,
  VirtualInstruction: 22,
  StoreGuestPageFault: 23,
} as const;
export type Cause = (typeof Cause)[keyof typeof Cause];

export const Interrupt = {
  SSI: 1,
  VSSI: 2,
  MSI: 3,
  STI: 5,
  VSTI: 6,
  MTI: 7,
  SEI: 9,
  VSEI: 10,
  MEI: 11,
  LCOFI: 13,
} as const;
export type Interrupt = (typeof Interrupt)[keyof typeof Interrupt];

export interface NamedCause {
  readonly code: number;
  readonly interrupt: boolean;
  readonly name: string;
}

const INTERRUPT_LEVELS: Record<string, string> = { M: "machine", S: "supervisor", VS: "virtual-supervisor" };
const INTERRUPT_SOURCES: Record<string, string> = { SI: "software", TI: "timer", EI: "external" };

/** Every cause under the name that users see, such as `store-page-fault` or `machine-timer-interrupt`. */
export const CAUSES: readonly NamedCause[] = [
  ...Object.entries(Cause).map(([key, code]) => ({
    code,
    interrupt: false,
    name: key.replace(/\B[A-Z]/g, "-$&").toLowerCase(),
  })),
  ...Object.entries(Interrupt).map(([key, code]) => ({
    code,
    interrupt: true,
    name:
      code === Interrupt.LCOFI
        ? "counter-overflow-interrupt"
        : `${INTERRUPT_LEVELS[key.slice(0, -2)]}-${INTERRUPT_SOURCES[key.slice(-2)]}-interrupt`,
  })),
];

export function causeName({ cause, interrupt }: { cause: number; interrupt: boolean }): string {
  return CAUSES.find((named) => named.code === cause && named.interrupt === interrupt)?.name ?? `cause-${cause}`;
}
