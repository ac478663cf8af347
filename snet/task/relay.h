/* What boxes print on other ranks, on its way to the output on rank 0.
 *
 * On one rank, a line that is printed before a record is emitted comes out before any line which
 * that record causes, and a task's own lines keep their order. The same must hold wherever the
 * tasks are, without a round trip for each line:
 *
 * 1. A rank gathers what its tasks print. Its conductor sends that to rank 0 as a PRINT before it
 *    sends any later records or state, on the channel that those use.
 * 2. Rank 0 queues the bytes as they arrive, and whoever takes the output writes the queue first.
 *    So they come before whatever the later messages cause on rank 0.
 * 3. Every third rank gets a BARRIER instead. It reads nothing more on that channel until rank 0
 *    has announced, with WRITTEN, that the sender's bytes up to there are in the output.
 *
 * A task waits while its rank has much that is not yet written, which bounds the queue. */
#ifndef SNET_TASK_RELAY_H
#define SNET_TASK_RELAY_H

#include "snet/task/output.h"

struct snet_relay {
    struct snet_core *core;
    struct snet_output *output; /* NULL but on rank 0 */
    struct lpel_task printer;   /* on rank 0, writes the queue if no other task does */

    /* On rank 0 the queue, and elsewhere what has gathered. */
    pthread_mutex_t mutex;
    struct snet_print *first, *last;
    atomic_bool any;
    _Atomic uint64_t gathered; /* bytes in all */

    /* By rank: how many of its bytes are in the output, as far as is known here. */
    _Atomic uint64_t *written;
    atomic_bool has_news;      /* rank 0 has yet to announce some of that */
    uint64_t *announced, sent; /* the conductor's */
};

/* Starts from zeros, and must be freed even if it fails, once the pool has stopped. */
int snet_relay_open(struct snet_relay *relay, struct snet_core *core, struct snet_output *output,
                    weir_error *error);
void snet_relay_free(struct snet_relay *relay);

/* From a task on any rank, which may be suspended. Returns false if the run has stopped. */
bool snet_print(struct snet_relay *relay, struct lpel_task *task, const void *data, size_t size);

/* For the conductor, once it has taken the batches that it is about to send. Returns whether it
 * sent anything. */
bool snet_send_prints(struct snet_relay *relay);

#endif
