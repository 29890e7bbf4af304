// Every call of the header, with good and bad arguments, from C++.
#include "emulator.h"
#include "rover.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(#condition))

static rover_controller controller;
static rover_solution solution;
static const float state[ROVER_STATES] = {0.0f, -0.3f, 0.5f};
static const float target[ROVER_STATES] = {3.0f, 0.0f, 0.0f};

static mbal_status step(const float *from = state, const float *to = target, size_t count = 1) {
    return rover_step(&controller, from, to, count, &solution);
}

static mbal_status guess(const float *inputs, const float *states = nullptr,
    size_t count = ROVER_HORIZON) {
    return rover_guess(&controller, inputs, states, count);
}

static bool error_starts(const char *words) {
    for (const char *error = rover_error(&controller); *words;)
        if (*error++ != *words++) return false;
    return true;
}

static bool after_count(void *left) { return (*static_cast<int *>(left))-- <= 0; }

extern "C" int main() {
    CHECK(step() == MBAL_NOT_INITIALISED && error_starts("the controller is not initialised"));
    const uint32_t stale[5] = {1, ROVER_STATES, ROVER_INPUTS, ROVER_HORIZON, 1};
    CHECK(rover_init_checked(&controller, stale) == MBAL_STALE_HEADER);
    CHECK(rover_init(nullptr) == MBAL_NOT_INITIALISED);
    CHECK(rover_reset(&controller) == MBAL_NOT_INITIALISED);
    CHECK(rover_init(&controller) == MBAL_OK);

    CHECK(step(nullptr) == MBAL_INVALID && error_starts("the state, the targets or the solution"));
    CHECK(step(state, target, 0) == MBAL_INVALID && error_starts("targets needs at least one"));
    CHECK(rover_set_budget(&controller, 200) == MBAL_OK && step() == MBAL_SOLVED);
    const rover_solution first = solution;
    CHECK(first.inputs[0][1] == first.input[1] && first.states[ROVER_HORIZON - 1][0] > 0.5f);
    CHECK(step(state, first.states[0]) == MBAL_INVALID && error_starts("the targets are part"));
    CHECK(rover_reset(&controller) == MBAL_OK && step() == MBAL_SOLVED);
    CHECK(solution.iterations == first.iterations && solution.input[1] == first.input[1]);

    const float nan[ROVER_STATES] = {__builtin_nanf("")};
    CHECK(step(nan) == MBAL_NOT_FINITE && solution.input[0] >= 0.0f && solution.input[0] <= 1.0f);
    CHECK(rover_set_last_input(&controller, nan) == MBAL_INVALID && error_starts("input[0] is not"));
    CHECK(rover_set_last_input(&controller, first.input) == MBAL_OK);

    static float inputs[ROVER_HORIZON][ROVER_INPUTS], states[ROVER_HORIZON][ROVER_STATES];
    CHECK(rover_reset(&controller) == MBAL_OK && step() == MBAL_SOLVED);
    for (int k = 0; k < ROVER_HORIZON; k++) {
        for (int i = 0; i < ROVER_INPUTS; i++) inputs[k][i] = solution.inputs[k][i];
        for (int i = 0; i < ROVER_STATES; i++) states[k][i] = solution.states[k][i];
    }
    CHECK(guess(nullptr) == MBAL_INVALID && error_starts("guess.inputs is NULL"));
    CHECK(guess(inputs[0], nullptr, 1) == MBAL_INVALID && error_starts("guess.inputs must be as"));
    CHECK(guess(solution.inputs[0]) == MBAL_INVALID && error_starts("the guess is part"));
    CHECK(guess(inputs[0], solution.states[0]) == MBAL_INVALID);
    CHECK(rover_reset(&controller) == MBAL_OK && guess(inputs[0], states[0]) == MBAL_OK);
    CHECK(step() == MBAL_SOLVED && __builtin_fabsf(solution.input[1] - first.input[1]) < 0.01f);
    states[2][1] = nan[0];
    CHECK(guess(inputs[0], states[0]) == MBAL_INVALID && error_starts("guess.states[2] is not"));
    // With no iterations, the plan is the guess.
    inputs[5][1] = 0.125f;
    CHECK(rover_reset(&controller) == MBAL_OK && rover_set_budget(&controller, 0) == MBAL_OK);
    CHECK(guess(inputs[0]) == MBAL_OK && step() >= 0 && solution.inputs[5][1] == 0.125f);
    CHECK(rover_set_budget(&controller, 200) == MBAL_OK);

    CHECK(rover_reset(&controller) == MBAL_OK && rover_set_budget(&controller, 1) == MBAL_OK);
    CHECK(rover_prime(&controller, nullptr, target, 1, &solution) == MBAL_INVALID);
    CHECK(rover_prime(&controller, state, target, 1, &solution) == MBAL_SOLVED);
    CHECK(solution.iterations == first.iterations && solution.input[1] == first.input[1]);
    CHECK(rover_anticipate(&controller, nullptr, 1) == MBAL_INVALID);
    CHECK(rover_anticipate(&controller, target, 0) == MBAL_INVALID);
    CHECK(rover_anticipate(&controller, target, 1) == MBAL_OK);
    CHECK(rover_set_budget(&controller, 200) == MBAL_OK);

    // Far from the posts, the rover turns against its heading, and its speed ignores a step sideways.
    float gain[ROVER_INPUTS][ROVER_STATES];
    const float near[ROVER_STATES] = {9.0f, 9.0f, 0.0f}, ahead[ROVER_STATES] = {9.8f, 9.0f, 0.0f};
    CHECK(rover_reset(&controller) == MBAL_OK && step(near, ahead) == MBAL_SOLVED);
    CHECK(rover_gain(&controller, nullptr) == MBAL_INVALID && rover_gain(&controller, gain) == MBAL_OK);
    CHECK(gain[1][2] < -0.1f && __builtin_fabsf(gain[0][1]) < 1e-3f);

    int left = 1;
    rover_reset(&controller);
    CHECK(rover_step_until(&controller, state, target, 1, after_count, &left, &solution) ==
          MBAL_INTERRUPTED);
    CHECK(rover_reset(&controller) == MBAL_OK && rover_set_budget(&controller, 1) == MBAL_OK);
    CHECK(step() == MBAL_OUT_OF_BUDGET && solution.iterations == 1);
    return 0;
}
