
#ifdef __cplusplus
extern "C" {
#endif

#define @NAME@_STATES @STATES@
#define @NAME@_INPUTS @INPUTS@
#define @NAME@_HORIZON @HORIZON@

/* All of a controller's memory. Keep it in a static, and call it from one task at a time. */
typedef struct {
    uint64_t opaque[@WORDS@];
} @name@_controller;

typedef struct {
    float input[@NAME@_INPUTS]; /* to apply now */
    float violation; /* the most by which the plan breaks a constraint */
    uint32_t iterations;
    /* The plan's @NAME@_HORIZON stages, valid until the next call on the controller. */
    const float (*inputs)[@NAME@_INPUTS];
    const float (*states)[@NAME@_STATES];
} @name@_solution;

mbal_status @name@_init_checked(@name@_controller *controller, const uint32_t layout[5]);

/* Makes a new controller and checks its model. Call it before anything else. */
static inline mbal_status @name@_init(@name@_controller *controller) {
    const uint32_t layout[5] = {@VERSION@, @STATES@, @INPUTS@, @HORIZON@, @WORDS@};
    return @name@_init_checked(controller, layout);
}

/* A step with a deadline. `stop` may be NULL. */
mbal_status @name@_step_until(@name@_controller *controller, const float @given@[@NAME@_@GIVEN@],
    const float *targets, size_t count, mbal_stop stop, void *context, @name@_solution *solution);

/* Plans from `@given@`. `targets` is `count` states, one after another, wanted at stages 1, 2 and so
 * on. The last holds to the end, so a single one is a set point. */
static inline mbal_status @name@_step(@name@_controller *controller,
    const float @given@[@NAME@_@GIVEN@], const float *targets, size_t count, @name@_solution *solution) {
    return @name@_step_until(controller, @given@, targets, count, NULL, NULL, solution);
}

/* Converges a plan off the clock, whatever the budget, for the next step to start from. It is not a
 * period: nothing moves on, and no input counts as sent. */
mbal_status @name@_prime(@name@_controller *controller, const float @given@[@NAME@_@GIVEN@],
    const float *targets, size_t count, @name@_solution *solution);

/* Does the part of the next step that needs no measurement. It is optional. */
mbal_status @name@_anticipate(@name@_controller *controller, const float *targets, size_t count);

/* How the last step's input changes with the state: a row for each input. */
mbal_status @name@_gain(@name@_controller *controller, float gain[@NAME@_INPUTS][@NAME@_STATES]);

/* Forgets all past steps. */
mbal_status @name@_reset(@name@_controller *controller);

/* Sets the most iterations in a step, or the sweeps of the real-time iteration. */
mbal_status @name@_set_budget(@name@_controller *controller, uint32_t iterations);

/* Says what the actuators really got last, where that was not the input returned. */
mbal_status @name@_set_last_input(@name@_controller *controller, const float input[@NAME@_INPUTS]);

/* Has the next step start from this plan: `count` inputs from stage 0 and `count` states from stage
 * 1, one after another. `count` must be @NAME@_HORIZON. `states` may be NULL, or only roughly right. */
mbal_status @name@_guess(@name@_controller *controller, const float *inputs, const float *states,
    size_t count);

/* Why the last failed call failed, as text. Never NULL. */
const char *@name@_error(const @name@_controller *controller);

#ifdef __cplusplus
}
#endif
