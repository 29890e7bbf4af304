
/* This controller has an estimator. A step takes one period's readings in place of the state, and
 * NAN stands for no reading. */
#define @NAME@_READINGS @READINGS@
/* The states, and then the unknown biases, forces and parameters. */
#define @NAME@_ESTIMATED @ESTIMATED@
