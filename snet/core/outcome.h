/* How a run ends on this rank. The first failure stands until rank 0 says which failure was the
 * run's; after that the outcome is decided and nothing changes it. protocol/shutdown.h tells the
 * other ranks. Any thread may call these functions. */
#ifndef SNET_CORE_OUTCOME_H
#define SNET_CORE_OUTCOME_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <weir/status.h>

struct snet_core;

/* Written under the mutex. Once `over` is set, all of it may be read without. */
struct snet_outcome {
    pthread_mutex_t mutex;
    pthread_cond_t ended;
    atomic_int status;
    weir_error error;
    bool decided;
    atomic_bool over; /* decided, and the other ranks have been told or given up on */
    bool unannounced; /* rank 0 may not know of the failure */
};

void snet_outcome_open(struct snet_outcome *outcome);
void snet_outcome_free(struct snet_outcome *outcome);

/* These stop the run, and cancel every wait of every task. snet_fail returns WEIR_FAILED. */
int snet_fail(struct snet_core *core, const char *format, ...) WEIR_PRINTF(2, 3);
void snet_stop(struct snet_core *core, int status, const char *message);

/* Decides on rank 0's verdict, whatever this rank has found. */
void snet_outcome_accept(struct snet_core *core, int status, const char *message);

/* Decides on the outcome as it stands. */
void snet_outcome_decide(struct snet_outcome *outcome);

/* Decides, and releases those who wait for the end. */
void snet_outcome_end(struct snet_outcome *outcome, bool announced);

/* The status so far, with its message unless that is WEIR_OK. */
int snet_outcome_read(struct snet_outcome *outcome, weir_error *error);

/* Waits for `over`, for at most `patience` nanoseconds unless that is negative. */
bool snet_await_end(struct snet_outcome *outcome, int64_t patience);

/* Pass a warning to the function in the options. The second suits a reader's callback. */
void snet_warn(const struct snet_core *core, const char *format, ...) WEIR_PRINTF(2, 3);
void snet_pass_warning(const char *message, void *core);

#endif
