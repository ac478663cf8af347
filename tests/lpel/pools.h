/* Pools for tests. */
#ifndef TESTS_LPEL_POOLS_H
#define TESTS_LPEL_POOLS_H

#include "lpel/pool.h"
#include "lpel/writer.h"

struct lpel_pool *start_pool(struct lpel_config config);
void start_task(struct lpel_pool *pool, struct lpel_task *task);

/* These fail the test after a minute. */
void await_passive(struct lpel_pool *pool);
void await_flag(atomic_bool *flag);

/* Writes a message of one word. */
bool send_word(struct lpel_writer *writer, uint64_t word);

#endif
