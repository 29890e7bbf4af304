/* Flies the rover from C, and prints the bits of each input. */
#include "emulator.h"
#include "rover.h"

size_t simulation_start(double state[ROVER_STATES]);
size_t simulation_targets(size_t step, float targets[ROVER_HORIZON][ROVER_STATES]);
void simulation_advance(double state[ROVER_STATES], const float input[ROVER_INPUTS]);

static rover_controller controller;
static float targets[ROVER_HORIZON][ROVER_STATES];

int main(void) {
    if (rover_init(&controller) < 0) fail(rover_error(&controller));

    double robot[ROVER_STATES];
    size_t steps = simulation_start(robot);
    for (size_t step = 0; step < steps; step++) {
        float state[ROVER_STATES] = {(float)robot[0], (float)robot[1], (float)robot[2]};
        size_t count = simulation_targets(step, targets);

        rover_solution solution;
        mbal_status status = rover_step(&controller, state, targets[0], count, &solution);
        if (status < 0) fail(rover_error(&controller));

        print_bits(solution.input, ROVER_INPUTS);
        simulation_advance(robot, solution.input);
    }
    return 0;
}
