/* Counts how often the library reads a clock. */
#ifndef TESTS_MAPPER_CLOCK_H
#define TESTS_MAPPER_CLOCK_H

long clock_readings(void);

#endif
