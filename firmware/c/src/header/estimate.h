
typedef struct {
    float state[@NAME@_ESTIMATED];
    float deviations[@NAME@_ESTIMATED];
    float innovations[@NAME@_READINGS]; /* of the last readings, in deviations; NAN if there was none */
    uint32_t rejected[@NAME@_READINGS];
    float blind_for; /* the seconds since any sensor gave a reading */
} @name@_estimate;

#ifdef __cplusplus
extern "C"
#endif
/* Gives the estimate that the last step planned from. */
mbal_status @name@_get_estimate(@name@_controller *controller, @name@_estimate *estimate);
