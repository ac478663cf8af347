/* The checkpoint file, on rank 0. A task with a thread of its own writes or reads it, so the
 * conductor never waits for the disk.
 *
 * The conductor starts a chore and the task sets `done`; in between, all but `queue` and `is_cut`
 * is the task's, except that the conductor sets `expected` and `coverage` before the first piece of
 * a write. Pieces pass through the queue, under its lock. The task parks when that is too full or
 * empty, and each side wakes the other after it adds or takes one. */
#ifndef SNET_STORE_STORE_H
#define SNET_STORE_STORE_H

#include "snet/store/folder.h"
#include "snet/task/output.h"
#include "snet/task/tape.h"

#include <stdio.h>

/* Pieces that may be queued or on their way. They fill shared memory between two polls, and hold up
 * the records behind them for 17 ms at 1 Gbit/s. */
enum { SNET_STORE_WINDOW = 8 };

/* How far a job had come: the records taken from all sources, and those that a host had pushed and
 * pulled. */
struct snet_coverage {
    uint64_t inputs, pushed, pulled;
};

/* Part of the sections of a checkpoint. One that is read is for a task, and starts so many of its
 * instances. */
struct snet_store_piece {
    weir_field *bytes;
    uint32_t task, instances;
};

struct snet_store {
    struct lpel_task task; /* first, so that either pointer is the other */
    struct snet_core *core;
    struct snet_output *output;
    struct snet_folder folder;
    struct snet_tape job;
    FILE *resumed; /* the checkpoint that the run starts from, until it has been read */

    _Atomic(void (*)(struct snet_store *)) chore;
    atomic_bool is_cut, done;
    lpel_lock lock;
    struct base_words queue;

    struct snet_coverage coverage;
    struct snet_output_cut cut;
    uint64_t expected, bytes; /* in the sections, and in the whole file */
    int failure;              /* why the write did not succeed, as an errno value */
    bool spoilt;              /* it is to be dropped for lack of memory; set with `expected` */
};

/* Starts from zeros, and must be freed even if it fails, once the pool has stopped. If the folder
 * has a checkpoint, this checks all of it, and sets `resumed`, `coverage` and `cut`. */
int snet_store_open(struct snet_store *store, struct snet_core *core, weir_net *const *nets,
                    size_t count, weir_error *error);

/* Then has the output go on from that checkpoint, or start anew. */
int snet_store_adopt(struct snet_store *store, struct snet_output *output, weir_error *error);
void snet_store_free(struct snet_store *store);

/* ---- For the conductor. */

/* The two chores. The first sets `is_cut` once it has noted how long the output is, and then waits
 * for pieces, of which there must be at least one. A failure of the second fails the run. */
void snet_store_write(struct snet_store *store);
void snet_store_read(struct snet_store *store);
void snet_store_start(struct snet_store *store, void (*chore)(struct snet_store *));

/* ---- For both sides. Adding takes the bytes, and returns false if that has failed the run. Taking
 * gives NULL bytes if there are none. */

bool snet_store_add(struct snet_store *store, struct snet_store_piece piece);
struct snet_store_piece snet_store_take(struct snet_store *store);
size_t snet_store_queued(struct snet_store *store);

/* ---- reader.c, for store.c. Fails with the cause alone. */
int snet_store_check(struct snet_store *store, weir_error *error);

#endif
