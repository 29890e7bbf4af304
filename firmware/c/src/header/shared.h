/* Written by `mbal-sim header`. Write it again after every build of the library. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef MBAL_SHARED_1
#define MBAL_SHARED_1

/* From a step, zero or more comes with an input that is finite and within its bounds.
 * Below zero nothing was done, and the controller's _error function says why. */
typedef int32_t mbal_status;
enum {
    MBAL_OK = 0,
    MBAL_SOLVED = 0,
    MBAL_OUT_OF_BUDGET = 1,
    MBAL_INTERRUPTED = 2,
    MBAL_STALLED = 3,
    MBAL_INFEASIBLE = 4,
    MBAL_UNBOUNDED = 5,
    MBAL_NOT_FINITE = 6,
    MBAL_OTHER = 127, /* a status newer than this header */

    MBAL_INVALID = -1,         /* a mistake in the model, the settings or an argument */
    MBAL_NOT_INITIALISED = -2, /* _init has not succeeded on this memory */
    MBAL_STALE_HEADER = -3     /* the header is not from the library that was linked */
};

/* Asked before each iteration. True ends the solve with MBAL_INTERRUPTED.
 * It must not call the controller. */
typedef bool (*mbal_stop)(void *context);

#ifdef __cplusplus
extern "C"
#endif
/* You define this. It is called if the Rust code panics, and must make the actuators safe and not
 * return. The file's name has no final zero. */
void mbal_panic(const char *file, size_t file_length, uint32_t line);

#endif

#ifndef MBAL_SHARED_2
#define MBAL_SHARED_2

/* The statuses of the real-time iteration. Each comes with an input. */
enum {
    MBAL_TRACKING = 7, /* the plan is following the optimum */
    MBAL_LOST = 8      /* it is far from it, and the next periods will find it again */
};

#endif
