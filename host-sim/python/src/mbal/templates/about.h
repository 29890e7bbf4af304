
/* What the arrays hold.@about@
 */

/* Take a step every so many seconds. */
#define @NAME@_PERIOD @period@f
