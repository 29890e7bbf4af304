// As much of Arduino as the example sketch uses, on the emulator.
#include <stdint.h>

#include "emulator.h"

static struct {
    void begin(long) {}
    void println(const char *text) { fail(text); }
    void println(float value, int) { print_bits(&value, 1); }
} Serial;

static void delay(uint32_t) {}

static uint32_t micros() {
    static uint32_t now;
    return now += 1000000;
}

void setup();
void loop();

extern "C" int main() {
    setup();
    for (int i = 0; i < 10; i++) loop();
    return 0;
}
