
#define @NAME@_PARAMETERS @PARAMETERS@
/* The values that it starts with, to fill an array. */
#define @NAME@_FIRST_PARAMETERS {@values@}

#ifdef __cplusplus
extern "C"
#endif
/* Changes the parameters and checks the model again. The warm start is kept, and an error changes nothing.
 * Their places:@places@
 */
mbal_status @name@_set_parameters(@name@_controller *controller, const float values[@NAME@_PARAMETERS]);
