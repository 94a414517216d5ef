/*
 * Turns the Zicfiss prologues and epilogues in clang's assembly into the draft's. The check overwrites t0, so compile
 * with -mno-outline -mno-save-restore -mllvm -enable-shrink-wrap=false, and keep t0 around it in `interrupt` functions.
 */

.include "zisslpcfi.s"

.macro mop.rr.7 rd, rs1, rs2
  sspush \rs2
.endm

.macro c.mop.1
  sspush ra
.endm

.macro mop.r.28 rd, rs1
  .ifnc \rs1, ra
    .error "only ra can be checked against t0"
  .endif
  sspop t0
  sschkra
.endm

/* These would assemble, and then do nothing on a draft hart. */
.macro sspopchk rs1
  .error "sspopchk is ratified Zicfiss: the draft has sspop and sschkra"
.endm

.macro ssrdp rd
  .error "ssrdp is ratified Zicfiss: the draft has ssprr"
.endm
