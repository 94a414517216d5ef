OUTPUT_ARCH(riscv)
ENTRY(_start)

/* A frame is at least twice the size of its shadow entry, so the data stack runs out first. */
PROVIDE(__stack_size = 1M);
PROVIDE(__shadow_stack_size = __stack_size / 2);
PROVIDE(__heap_size = 32M);

SECTIONS {
  . = 0x80000000;
  .text : { KEEP(*(.text.start)) *(.text .text.*) }
  .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }

  /* Data keeps off the pages of code: an emulator must watch those for code that modifies itself. */
  .data : ALIGN(4K) {
    __data_start = .;
    __init_array_start = .;
    KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*) .init_array))
    __init_array_end = .;
    /* picolibc's other names for these bounds. */
    PROVIDE(__bothinit_array_start = __init_array_start);
    PROVIDE(__bothinit_array_end = .);
    PROVIDE(__preinit_array_start = .);
    PROVIDE(__preinit_array_end = .);
    PROVIDE(__fini_array_start = .);
    KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*)))
    KEEP(*(.fini_array .fini_array_onexit))
    PROVIDE(__fini_array_end = .);
    *(.data .data.* .sdata .sdata.* .got .got.*)
  }

  /* There is one thread, so its variables are used where they are loaded. */
  .tdata : ALIGN(64) { __tls_start = .; *(.tdata .tdata.*) }
  .tbss : { *(.tbss .tbss.*) }
  .bss (NOLOAD) : ALIGN(64) {
    . += SIZEOF(.tbss);
    *(.sbss .sbss.* .bss .bss.* COMMON)
    . = ALIGN(64);
    __bss_end = .;
  }
  __bss_start = ADDR(.tdata) + SIZEOF(.tdata);

  .noinit (NOLOAD) : ALIGN(4K) {
    . += 4K; /* guard */
    __stack_bottom = .;
    . = ALIGN(. + __stack_size, 4K);
    __stack_top = .;
    . += 4K; /* guard */
    __shadow_stack_bottom = .;
    . = ALIGN(. + __shadow_stack_size, 4K);
    __shadow_stack_top = .;
    . += 4K; /* guard */
    __heap_start = .;
    . += DEFINED(__heap_wanted) ? __heap_size : 0;
    __heap_end = .;
  }
}
