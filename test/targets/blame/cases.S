/* One function for each way to fail a check. The label NAME_culprit is on the instruction that is to blame. */
#include <shadowhart.h>

#if __riscv_xlen == 64
#define LOAD ld
#define STORE sd
#define POINTER .dword
#define WIDTH 8
#define ALIAS_INDEX 4
#define ALIAS_DISTANCE 0x80000000
#else
#define LOAD lw
#define STORE sw
#define POINTER .word
#define WIDTH 4
#define ALIAS_INDEX 1023
#define ALIAS_DISTANCE 0x7fc00000
#endif
#define RAM_PTE ((0x80000000 >> 2) | 0xc7)
#define SSI 2
#define SIE 2

.macro function name
  .p2align 2
  .type \name, @function
  .globl \name
\name:
.endm
.macro end name
  .size \name, . - \name
.endm
.macro check
#ifdef SHADOWHART_CFI_DRAFT
  sspop t0
  sschkra
#else
  sspopchk ra
#endif
.endm
.macro enter
  sspush ra
  addi sp, sp, -16
  STORE ra, 0(sp)
.endm
.macro leave
  LOAD ra, 0(sp)
  addi sp, sp, 16
  check
  ret
.endm
.macro pause steps
  li t1, \steps / 2
1:
  addi t1, t1, -1
  bnez t1, 1b
.endm
/* Maps RAM again, ALIAS_DISTANCE higher, and leaves that in t2. */
.macro alias
  csrr t1, satp
  slli t1, t1, 12
  slli t1, t1, __riscv_xlen - 32
  srli t1, t1, __riscv_xlen - 32
  li t2, ALIAS_INDEX * WIDTH
  add t1, t1, t2
  li t2, RAM_PTE
  STORE t2, 0(t1)
  sfence.vma
  li t2, ALIAS_DISTANCE
.endm
.macro interrupt handler
  la t1, \handler
  csrw stvec, t1
  csrsi sie, SSI
  csrsi sstatus, SIE
.endm

.data
.p2align 3
.globl chosen
chosen: POINTER 0
pointer: POINTER 0
fixed_pointer: POINTER gadget
mailbox: POINTER 0
message: POINTER gadget
name: .asciz ":tt"
.p2align 3
block: .zero 3 * WIDTH

.text
function main
  enter
  LOAD t0, chosen
  jal through_t0
  leave
end main

/* A jump through t0 needs no landing pad. */
function through_t0
  jr t0
end through_t0

function gadget
  nop
  ret
end gadget

function leaf
  ret
end leaf

function healthy
  enter
  jal leaf
  leave
end healthy

function word_store
  enter
  mv a0, sp
  jal scribble
  jal healthy
  pause 100000
  leave
end word_store

function scribble
  enter
  la t1, gadget
word_store_culprit:
  STORE t1, 0(a0)
  leave
end scribble

function byte_stores
  enter
  mv a0, sp
  la a1, message
  jal copy_bytes
  leave
end byte_stores

function copy_bytes
  addi a2, a0, WIDTH
1:
  lbu t1, 0(a1)
byte_stores_culprit:
  sb t1, 0(a0)
  addi a0, a0, 1
  addi a1, a1, 1
  bne a0, a2, 1b
  ret
end copy_bytes

/* It starts below the slot, and reaches only its first byte. */
function straddling_store
  enter
  li t1, -1
straddling_store_culprit:
  sh t1, -1(sp)
  leave
end straddling_store

function atomic_store
  enter
  li t1, 4
atomic_store_culprit:
  amoadd.w zero, t1, (sp)
  leave
end atomic_store

function repeated_stores
  enter
  li t1, 1000
repeated_stores_culprit:
  STORE t1, 0(sp)
  addi t1, t1, -1
  bnez t1, repeated_stores_culprit
  leave
end repeated_stores

function aliased_store
  enter
  alias
  add t2, t2, sp
  la t1, gadget
aliased_store_culprit:
  STORE t1, 0(t2)
  leave
end aliased_store

/* What lands on the slot is a genuine return address, saved from ra. */
function overlapping_frame
  enter
  jal save_over
  leave
end overlapping_frame

function save_over
overlapping_frame_culprit:
  STORE ra, 0(sp)
  ret
end save_over

function other_hart
  enter
  STORE sp, mailbox, t1
1:
  LOAD t1, mailbox
  bnez t1, 1b
  leave
end other_hart

function second_hart
  LOAD t2, mailbox
  beqz t2, second_hart
  la t1, gadget
other_hart_culprit:
  STORE t1, 0(t2)
  STORE zero, mailbox, t1
1:
  j 1b
end second_hart

/* The handler saves and restores the bad ra, between the load and the check. */
function interrupted
  enter
  interrupt handler
  la t1, gadget
interrupted_culprit:
  STORE t1, 0(sp)
  LOAD ra, 0(sp)
  addi sp, sp, 16
  csrsi sip, SSI
  nop
  check
end interrupted

function handler
  addi sp, sp, -32
  STORE ra, 8(sp)
  jal healthy
  csrci sip, SSI
  LOAD ra, 8(sp)
  addi sp, sp, 32
  sret
end handler

.macro semihost operation, label
  li a0, \operation
  la a1, block
  .p2align 4
  .option push
  .option norvc
  slli zero, zero, 31
\label:
  ebreak
  srai zero, zero, 7
  .option pop
.endm

function host_read
  enter
  la a1, block
  la t1, name
  li t2, 3
  STORE t1, 0(a1)
  STORE t2, 2 * WIDTH(a1)
  semihost 1, host_open
  STORE a0, 0(a1)
  STORE sp, WIDTH(a1)
  semihost 6, host_read_culprit
  leave
end host_read

function sound
  enter
  jal healthy
sound_body:
  jal healthy
  leave
end sound

function pivoted_sp
  enter
  la t1, message
pivoted_sp_culprit:
  mv sp, t1
  jal leaf
  leave
end pivoted_sp

/* It finds its caller's return address, as if a frame had been skipped. */
function shifted_sp
  enter
shifted_sp_culprit:
  addi sp, sp, 16
  leave
end shifted_sp

/* It finds the return address that a finished callee left. */
function sunken_sp
  enter
  jal healthy
sunken_sp_culprit:
  addi sp, sp, -16
  leave
end sunken_sp

function computed_ra
  sspush ra
computed_ra_culprit:
  addi ra, ra, 2
  pause 100000
  check
end computed_ra

function unsaved_ra
  sspush ra
unsaved_ra_culprit:
  jal healthy
  check
end unsaved_ra

function clobbered_before_save
  sspush ra
clobbered_before_save_culprit:
  li ra, 4
  addi sp, sp, -16
  STORE ra, 0(sp)
  leave
end clobbered_before_save

function loaded_ra
  enter
  la t1, message
loaded_ra_culprit:
  LOAD ra, 0(t1)
  check
end loaded_ra

#ifdef SHADOWHART_CFI_DRAFT
function clobbered_copy
  sspush ra
  sspop t0
clobbered_copy_culprit:
  li t0, 4
  sschkra
end clobbered_copy
#endif

function skipped
  enter
  mv s1, sp
  jal skipped_outer
skipped_resume:
  leave
end skipped

function skipped_outer
  enter
  jal skipped_inner
end skipped_outer

function skipped_inner
skipped_culprit:
  enter
  mv sp, s1
  j skipped_resume
end skipped_inner

/* The handler switches ssp away and back, which is not to blame. */
function switched
  enter
  interrupt switching_handler
  csrr t1, CSR_SSP
  addi t1, t1, -256
switched_culprit:
  csrw CSR_SSP, t1
  csrsi sip, SSI
  jal healthy
  leave
end switched

function switching_handler
  csrrw t3, CSR_SSP, zero
  csrci sip, SSI
  csrw CSR_SSP, t3
  sret
end switching_handler

function switched_to_data
  la t1, message
switched_to_data_culprit:
  csrw CSR_SSP, t1
  jal healthy
end switched_to_data

function aliased_shadow
  enter
  alias
  csrr t1, CSR_SSP
  add t2, t2, t1
  la t1, gadget
aliased_shadow_culprit:
  STORE t1, 0(t2)
  jal healthy
  leave
end aliased_shadow

function direct_shadow
  csrr t1, CSR_SSP
direct_shadow_culprit:
  STORE zero, 0(t1)
end direct_shadow

function extra_pop
  enter
  check
  leave
end extra_pop

/* After its store, it changes more pages than a small history can keep. */
function forgotten
  enter
  jal fill_pages
  STORE zero, 0(sp)
  jal fill_pages
  pause 100000
  leave
end forgotten

function fill_pages
  li t1, 0x80400000
  li t2, 0x80800000
  li t3, PAGE_SIZE
1:
  STORE ra, 0(t1)
  add t1, t1, t3
  bne t1, t2, 1b
  ret
end fill_pages

/* The pointer waits in a register that a callee saves and restores. */
function bad_pointer
  enter
  la a0, pointer
  la t1, gadget
bad_pointer_culprit:
  STORE t1, 0(a0)
  LOAD s1, 0(a0)
  jal use_s1
  pause 100000
  mv a5, s1
bad_pointer_jump:
  jalr a5
end bad_pointer

function use_s1
  addi sp, sp, -16
  STORE s1, 0(sp)
  li s1, 0
  LOAD s1, 0(sp)
  addi sp, sp, 16
  ret
end use_s1

function computed_pointer
  li a5, 0x80000000
  la t1, gadget
  sub t1, t1, a5
computed_pointer_culprit:
  add a5, a5, t1
  jalr a5
end computed_pointer

function initial_pointer
  LOAD a5, fixed_pointer
  jalr a5
end initial_pointer
