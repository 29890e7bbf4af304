/* Start-up and semihosting for QEMU. Real firmware has its own. */
#include "emulator.h"

#include "rover.h"

enum { WRITE_TEXT = 0x04, EXIT = 0x18, FINISHED = 0x20026, FAILED = 0x20023 };

int main(void);
extern uint32_t stack_top, data_start, data_end, data_source, bss_end;

static void semihost(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static void print(const char *text) { semihost(WRITE_TEXT, (uintptr_t)text); }

void print_bits(const float *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        union { float value; uint32_t bits; } number = {values[i]};
        char text[10] = {[8] = i + 1 < count ? ' ' : '\n'};
        for (int digit = 0; digit < 8; digit++)
            text[digit] = "0123456789abcdef"[number.bits >> (28 - 4 * digit) & 15];
        print(text);
    }
}

void fail(const char *why) {
    print("failed: ");
    print(why);
    for (;;) semihost(EXIT, FAILED);
}

void mbal_panic(const char *file, size_t file_length, uint32_t line) {
    (void)file, (void)file_length, (void)line;
    fail("a panic in Rust");
}

static void fault(void) { fail("a hard fault"); }

void reset(void) {
#ifdef __ARM_FP
    *(volatile uint32_t *)0xe000ed88 |= 0xf << 20; /* CPACR: turn the FPU on */
    __asm__ volatile("dsb; isb");
#endif
    const uint32_t *source = &data_source;
    for (volatile uint32_t *word = &data_start; word < &bss_end; word++)
        *word = word < &data_end ? *source++ : 0;
    semihost(EXIT, main() == 0 ? FINISHED : FAILED);
}

__attribute__((section(".vectors"), used))
static const struct { uint32_t *stack; void (*handlers[3])(void); } vectors = {
    &stack_top, {reset, fault, fault}
};
