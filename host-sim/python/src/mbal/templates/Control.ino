// Runs the controller @against@, and prints the first input.
// For a robot, measure `@given@`, apply `solution.input`, and make it safe in `halt`.
// Teensyduino links this library only once its platform.txt uses compiler.libraries.ldflags: see mbal's manual.
#include <@name@.h>

static const uint32_t PERIOD_MICROSECONDS = @period@;

static @name@_controller controller;
static float @given@[@NAME@_@GIVEN@] = {0.1f};
static float target[@NAME@_STATES] = {0.0f};
static uint32_t due;

static void halt(const char *why) {
    for (;;) {
        Serial.println(why);
        delay(1000);
    }
}

extern "C" void mbal_panic(const char *, size_t, uint32_t) {
    halt("the controller panicked");
}

void setup() {
    Serial.begin(115200);
    if (@name@_init(&controller) < 0) halt(@name@_error(&controller));
@prime@    due = micros();
}

void loop() {
    if ((int32_t)(micros() - due) < 0) return;
    due += PERIOD_MICROSECONDS;

    @name@_solution solution;
    mbal_status status = @name@_step(&controller, @given@, target, 1, &solution);
    if (status < 0) halt(@name@_error(&controller));
    if (status == MBAL_NOT_FINITE) halt("the state or the model is not finite");

    Serial.println(solution.input[0], 4);
@onward@}
