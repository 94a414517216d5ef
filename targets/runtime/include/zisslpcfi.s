/* The instructions of the Zisslpcfi draft, which no assembler knows, as macros. Each is a may-be-operation of Zimop. */

.ifndef .Lzisslpcfi
.set .Lzisslpcfi, 1

.macro sspush rs1
  zisslpcfi_not_x0 \rs1
  zisslpcfi_emit mop.r.0 x0, \rs1
.endm

.macro sspop rd
  zisslpcfi_not_x0 \rd
  zisslpcfi_emit mop.r.0 \rd, x0
.endm

.macro ssprr rd
  zisslpcfi_emit mop.r.1 \rd, x0
.endm

/* Always compares x1 with x5. The draft's listings name them, so operands are allowed. */
.macro sschkra operands:vararg
  zisslpcfi_emit mop.rr.2 x0, x5, x1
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

.macro lpsll label
  zisslpcfi_label mop.rr.0, 0b0, 9, \label
.endm

.macro lpcll label
  zisslpcfi_label mop.rr.0, 0b1, 9, \label
.endm

.macro lpsml label
  zisslpcfi_label mop.rr.1, 0b00, 8, \label
.endm

.macro lpcml label
  zisslpcfi_label mop.rr.1, 0b01, 8, \label
.endm

.macro lpsul label
  zisslpcfi_label mop.rr.1, 0b10, 8, \label
.endm

.macro lpcul label
  zisslpcfi_label mop.rr.1, 0b11, 8, \label
.endm

/* The rest is private. */

/* A real instruction, since `.insn` gets no entry in the line table. */
.macro zisslpcfi_emit mnemonic, operands:vararg
  .option push
  .option arch, +zimop
  \mnemonic \operands
  .option pop
.endm

.macro zisslpcfi_not_x0 register
  .irp name, x0, zero
    .ifc \register, \name
      .error "this instruction cannot take x0"
    .endif
  .endr
.endm

.macro zisslpcfi_swap rd, rs2, address, rs1
  .ifc \address, (\rs1)
    zisslpcfi_emit mop.rr.0 \rd, \rs1, \rs2
    .set .Lzisslpcfi_swapped, 1
  .endif
.endm

/* The ten bits of rs2 and rs1 hold a selector and then the label. */
.macro zisslpcfi_label mnemonic, selector, width, label
  .if (\label) >> \width
    .error "the label is too wide for this instruction"
  .endif
  .set .Lzisslpcfi_fields, (\selector << \width) | (\label)
  .irp rs2, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    .if (.Lzisslpcfi_fields >> 5) == \rs2
      .irp rs1, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
        .if (.Lzisslpcfi_fields & 31) == \rs1
          zisslpcfi_emit \mnemonic x0, x\rs1, x\rs2
        .endif
      .endr
    .endif
  .endr
.endm

.endif
