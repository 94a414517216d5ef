/*
 * Control-stack mode, with x5 as the link register.
 *
 * `sum` keeps its return address on the shadow stack alone. No copy lies in writable memory, so there is nothing to
 * overwrite and nothing to check: it ends with sspop, and needs no sschkra.
 *
 * In GDB: break sum if $a0 == 0, continue, monitor shadow-stack.
 */

.text

/* a0 = a0 + (a0 - 1) + ... + 0. Call it with `jal t0, sum`. */
.type sum, @function
sum:
  beqz a0, 1f
  sspush t0
  addi sp, sp, -16
  sd a0, 0(sp)
  addi a0, a0, -1
  jal t0, sum
  ld t1, 0(sp)
  add a0, a0, t1
  addi sp, sp, 16
  sspop t0
1:
  jr t0
.size sum, . - sum

/* The same mode, with x1 as the link register. */
.globl main
.type main, @function
main:
  sspush ra
  li a0, 10
  jal t0, sum
  mv a1, a0
  la a0, result
  call printf
  li a0, 0
  sspop ra
  ret
.size main, . - main

.section .rodata
result:
  .string "the sum of 1 to 10 is %d\n"
