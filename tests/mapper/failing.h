/* Making one allocation of the library fail. */
#ifndef TESTS_MAPPER_FAILING_H
#define TESTS_MAPPER_FAILING_H

#include <stdbool.h>

/* Lets `count` allocations succeed, and fails the next. */
void fail_allocation_after(long count);

/* Stops that, and tells whether the failure came. */
bool stop_failing(void);

#endif
