/* The instructions of the Zisslpcfi draft, which no assembler knows, as macros. All are may-be-operations. */

.ifndef .Lzisslpcfi
.set .Lzisslpcfi, 1

.macro zisslpcfi_not_x0 register
  .irp name, x0, zero
    .ifc \register, \name
      .error "this instruction cannot take x0"
    .endif
  .endr
.endm

.macro zisslpcfi_label base, bits, label
  .if (\label) >> \bits
    .error "the label is too wide for this instruction"
  .endif
  .insn u SYSTEM, x0, (\base | (\label) << 15) >> 12
.endm

.macro sspush rs1
  zisslpcfi_not_x0 \rs1
  .insn i SYSTEM, 4, x0, \rs1, 0x81c - 0x1000
.endm

.macro sspop rd
  zisslpcfi_not_x0 \rd
  .insn i SYSTEM, 4, \rd, x0, 0x81c - 0x1000
.endm

.macro ssprr rd
  .insn i SYSTEM, 4, \rd, x0, 0x81d - 0x1000
.endm

/* Always compares x1 with x5. The draft's listings name them, so operands are allowed. */
.macro sschkra operands:vararg
  .insn r SYSTEM, 4, 0x45, x0, x5, x1
.endm

/* ssamoswap rd, rs2, (rs1). A macro cannot take the parentheses off, so it looks the register up. */
.macro ssamoswap rd, rs2, address
  zisslpcfi_not_x0 \rd
  .set .Lzisslpcfi_swapped, 0
  .irp rs1, zero, ra, sp, gp, tp, fp, t0, t1, t2, t3, t4, t5, t6, a0, a1, a2, a3, a4, a5, a6, a7
    zisslpcfi_swap \rd, \rs2, \address, \rs1
  .endr
  .irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    zisslpcfi_swap \rd, \rs2, \address, x\n
    zisslpcfi_swap \rd, \rs2, \address, s\n
  .endr
  .ifeq .Lzisslpcfi_swapped
    .error "expected ssamoswap rd, rs2, (rs1)"
  .endif
.endm

.macro zisslpcfi_swap rd, rs2, address, rs1
  .ifc \address, (\rs1)
    .insn r SYSTEM, 4, 0x41, \rd, \rs1, \rs2
    .set .Lzisslpcfi_swapped, 1
  .endif
.endm

.macro lpsll label
  zisslpcfi_label 0x82004073, 9, \label
.endm

.macro lpcll label
  zisslpcfi_label 0x83004073, 9, \label
.endm

.macro lpsml label
  zisslpcfi_label 0x86004073, 8, \label
.endm

.macro lpcml label
  zisslpcfi_label 0x86804073, 8, \label
.endm

.macro lpsul label
  zisslpcfi_label 0x87004073, 8, \label
.endm

.macro lpcul label
  zisslpcfi_label 0x87804073, 8, \label
.endm

.endif
