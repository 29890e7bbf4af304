/* Firmware that has mathematics of its own beside the controller's. */
#include <complex.h>
#include <math.h>

#include "emulator.h"
#include "rover.h"

static rover_controller controller;
static volatile float half = 0.5f;
static volatile float complex above = 1 + 2 * I, below = 3 - 4 * I;

int main(void) {
    const float state[ROVER_STATES] = {0.0f, -0.3f, 0.5f}, target[ROVER_STATES] = {3.0f, 0.0f, 0.0f};
    rover_solution solution;
    if (rover_init(&controller) < 0 || rover_step(&controller, state, target, 1, &solution) < 0)
        fail(rover_error(&controller));

    if (fabsf(sinf(half) - 0.4794255f) > 1e-6f) fail("the sine");
    const float complex ratio = above / below;
    if (fabsf(crealf(ratio) + 0.2f) + fabsf(cimagf(ratio) - 0.4f) > 1e-6f) fail("the division");
    return 0;
}
