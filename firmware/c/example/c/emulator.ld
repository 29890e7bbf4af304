/* Nothing but the code, the statics and the stack. The addresses are an STM32F405's, unless
 * `--defsym` gives others before this script is named. */
MEMORY
{
  FLASH : ORIGIN = DEFINED(flash_origin) ? flash_origin : 0x08000000, LENGTH = 1024K
  RAM   : ORIGIN = DEFINED(ram_origin) ? ram_origin : 0x20000000, LENGTH = 128K
}
ENTRY(reset)

SECTIONS
{
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(8); } > FLASH
  .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > RAM AT > FLASH
  .bss : { *(.bss*) . = ALIGN(4); bss_end = .; } > RAM AT > RAM
  /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}

data_source = LOADADDR(.data);
stack_top = ORIGIN(RAM) + LENGTH(RAM);
