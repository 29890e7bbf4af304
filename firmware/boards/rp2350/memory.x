/* An RP2350 with at least 2 MB of flash. The two 4K scratch banks above RAM are left free. */
MEMORY
{
  FLASH : ORIGIN = 0x10000000, LENGTH = 2048K
  RAM   : ORIGIN = 0x20000000, LENGTH = 512K
}

/* The boot ROM looks for the image's definition in the first 4K of flash. */
SECTIONS
{
  .start_block : ALIGN(4) { KEEP(*(.start_block)); } > FLASH
} INSERT AFTER .vector_table;

_stext = ALIGN(ADDR(.start_block) + SIZEOF(.start_block), 8);

/* The flash is outside the chip, behind a cache of 16K that the solver would overrun at every step.
 * So all code and constants run from RAM, but for the reset handler and `ram_code.rs`, which copies
 * them. These patterns come before cortex-m-rt's, and so they get the sections. */
SECTIONS
{
  .copier : ALIGN(4) { *(.copier); } > FLASH
  .ram_code : ALIGN(8)
  {
    _ram_code_start = .;
    *(.text .text.* .rodata .rodata.*);
    . = ALIGN(4);
    _ram_code_end = .;
  } > RAM AT > FLASH
} INSERT AFTER .rodata;

_ram_code_source = LOADADDR(.ram_code);
