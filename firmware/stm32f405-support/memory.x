/* The STM32F405RG. Its 64K of core-coupled RAM, at 0x10000000, is left free.
 *
 * The stack lies below the statics, at the start of SRAM. An overflow then runs into reserved
 * addresses and faults, where it would otherwise overwrite the controller. */
MEMORY
{
  FLASH : ORIGIN = 0x08000000, LENGTH = 1024K
  STACK : ORIGIN = 0x20000000, LENGTH = 32K
  RAM   : ORIGIN = 0x20008000, LENGTH = 96K
}

_stack_end = ORIGIN(STACK);
_stack_start = ORIGIN(STACK) + LENGTH(STACK);
