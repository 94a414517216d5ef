/** Instruction words, from the specifications' tables and not from the emulator's. */
export const [zero, ra, t0, t1, t2, a0, a1, a2] = [0, 1, 5, 6, 7, 10, 11, 12];

export const word = (base: number, rd = 0, rs1 = 0, rs2 = 0) => (base | (rd << 7) | (rs1 << 15) | (rs2 << 20)) >>> 0;
const labelled = (base: number) => (label: number) => word(base, 0, label);
const width = (size: number) => Math.log2(size) << 12;

export const sizeOf = (instruction: number) => ((instruction & 3) === 3 ? 4 : 2);

export const draft = {
  sspush: (rs1: number) => word(0x81c04073, 0, rs1),
  sspop: (rd: number) => word(0x81c04073, rd),
  ssprr: (rd: number) => word(0x81d04073, rd),
  sschkra: 0x8a12c073,
  ssamoswap: (rd: number, rs2: number, rs1: number) => word(0x82004073, rd, rs1, rs2),
  lpsll: labelled(0x82004073),
  lpcll: labelled(0x83004073),
  lpsml: labelled(0x86004073),
  lpcml: labelled(0x86804073),
  lpsul: labelled(0x87004073),
  lpcul: labelled(0x87804073),
};

export const ratified = {
  sspush: (rs2: number) => word(0xce004073, 0, 0, rs2),
  sspopchk: (rs1: number) => word(0xcdc04073, 0, rs1),
  cSspush: 0x6081,
  cSspopchk: 0x6281,
  ssrdp: (rd: number) => word(0xcdc04073, rd),
  ssamoswap: (rd: number, rs2: number, rs1: number, size: number) => word(0x4800002f | width(size), rd, rs1, rs2),
  lpad: (label: number) => ((label << 12) | 0x17) >>> 0,
};

export const [NOP, C_NOP, ILLEGAL] = [0x00000013, 0x0001, 0xffffffff];
export const [ECALL, EBREAK, SRET, MRET] = [0x00000073, 0x00100073, 0x10200073, 0x30200073];

export const sltz = (rd: number, rs1: number) => word(0x2013, rd, rs1);
export const jalr = (rd: number, rs1: number) => word(0x67, rd, rs1);
export const cJr = (rs1: number) => word(0x8002, rs1);
export const cJalr = (rs1: number) => word(0x9002, rs1);
/** To the next instruction. */
export const jal = (rd: number) => word(0x0040006f, rd);

export const csrr = (rd: number, csr: number) => word(0x2073, rd, 0, csr);
export const csrw = (csr: number, rs1: number) => word(0x1073, 0, rs1, csr);

export const load = (rd: number, rs1: number, size: number) => word(0x03 | width(size), rd, rs1);
export const store = (rs2: number, rs1: number, size: number) => word(0x23 | width(size), 0, rs1, rs2);
export const flw = (rs1: number) => word(0x2007, 0, rs1);
export const fsw = (rs1: number) => word(0x2027, 0, rs1);
export const amoswap = (rd: number, rs2: number, rs1: number) => word(0x0800202f, rd, rs1, rs2);
export const lr = (rd: number, rs1: number) => word(0x1000202f, rd, rs1);
export const sc = (rd: number, rs2: number, rs1: number) => word(0x1800202f, rd, rs1, rs2);
export const hlv = (rd: number, rs1: number) => word(0x68004073, rd, rs1);
export const hsv = (rs2: number, rs1: number) => word(0x6a004073, 0, rs1, rs2);
export const cbo = (operation: "inval" | "clean" | "flush" | "zero", rs1: number) =>
  word(0x200f, 0, rs1, { inval: 0, clean: 1, flush: 2, zero: 4 }[operation]);
