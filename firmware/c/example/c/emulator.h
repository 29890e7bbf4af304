/* Output through semihosting, in place of a C library. */
#pragma once

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Prints a line with the bits of each number in hexadecimal. */
void print_bits(const float *values, size_t count);

/* Prints the reason, and ends the emulation with exit code 1. */
__attribute__((noreturn)) void fail(const char *why);

#ifdef __cplusplus
}
#endif
