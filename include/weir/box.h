/* Writing a box: a plain C function that is called once for each record.
 *
 * The functions that take a `weir_call` may be used only inside the function that was given it.
 * Those marked "may switch" can suspend the task and resume it on another thread: hold no lock
 * across them, and do not rely on errno or other thread-local data. */
#ifndef WEIR_BOX_H
#define WEIR_BOX_H

#include "record.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weir_call weir_call;

/* Returns WEIR_OK, or anything else to fail the run; weir_fail adds the cause. */
typedef int weir_function(weir_call *call);

enum weir_box_flags {
    /* The box makes foreign calls that block, so it runs on a thread of its own: the same one
     * from `create` to `destroy`, unless the box moves to another rank. */
    WEIR_BLOCKING = 1,
    /* The state is a cache that does not affect results, such as an FFT plan. It is made again
     * after a move, and the box may be replicated. */
    WEIR_SCRATCH = 2,
    /* The box stays on rank 0 unless pinned elsewhere, as sources and sinks do. */
    WEIR_ON_FIRST_RANK = 4,
    /* A source that emits the same records whenever it is called with the same state. It can then
     * resume from a checkpoint; see weir_mark. */
    WEIR_RESUMABLE = 8
};

/* Everything about a box. Only the name, the signature and `call` are required.
 *
 *   "(samples,<gain>) -> (samples) | (<error>)"   one input list and any number of output lists
 *   "(samples) | (<gain>) -> (samples)"           several input lists; see weir_variant
 *   "-> (line)"      a source: `call` runs once, and emits the whole input of the net
 *   "(line) ->"      a sink
 *   "-> ..."         a source of any records, through weir_emit_record
 *   "... ->"         a sink of any records, through weir_input
 *
 * A box without input that is inside a split or star is an initialiser: `call` runs once for each
 * copy, before the copy's first record.
 *
 * Each instance (one for each value of a split, and each depth of a star) has `state_size` bytes
 * of state, zeroed at first. Without `create` and `destroy` they are plain data and move as they
 * are. With either, the box moves only if it has `save` and `load`, or is WEIR_SCRATCH. */
typedef struct weir_box_spec {
    size_t size; /* sizeof(weir_box_spec) */
    const char *name;
    const char *signature;
    weir_function *call;
    void *context; /* for weir_context; must last until the run is freed; one for each process */
    size_t state_size;
    weir_function *create;                       /* before the instance's first call */
    weir_function *finish;                       /* at the end of input; may emit */
    weir_function *save;                         /* for a move or checkpoint; uses weir_save */
    weir_function *load;                         /* after one, in place of `create` */
    void (*destroy)(void *state, void *context); /* last, even if `create` or `load` failed */
    size_t stack_size;                           /* 0 for 1 MiB */
    uint64_t flags;                              /* weir_box_flags */
    /* Once a checkpoint with what `save` last gave is on disk, and after a resumed run's `load`.
     * It must be safe to repeat. The box does not move. */
    weir_function *commit;
    weir_function *timer; /* at the time of weir_set_timer; may emit */
} weir_box_spec;

/* ---- Input. `index` counts from 0 along the input list. An index that is out of range or of the
 * wrong kind fails the run when the call returns, and gives NULL or 0 until then. */

/* Which input list the record matched, from 0: the one with the most labels, and the first on a
 * tie. Indices count along that list. Gives -1 in a call that has no input record. */
int weir_variant(weir_call *call);

/* A field to read, valid until the call returns or takes it. */
const weir_field *weir_get(weir_call *call, int index);

/* A field to keep or change, copied only if it is shared. You own it, and the index is spent.
 * Returns NULL without memory. */
weir_field *weir_take(weir_call *call, int index);

/* The value of a tag or binding tag. */
int64_t weir_tag(weir_call *call, int index);

/* The value of a real tag, which is spelt <~price>. Emit one as weir_double(3.99). */
double weir_real(weir_call *call, int index);

/* The whole input record by name, which you own. Returns NULL without memory. */
weir_record *weir_input(weir_call *call);

/* ---- Output. These may switch. They take what you own even when they fail, and a box should
 * return any status but WEIR_OK at once.
 *
 * Once a run is told to drain and stop, a source gets WEIR_DRAINING from these, and from weir_open,
 * weir_read and weir_sleep, which then do not wait. That is no failure: the record has been sent,
 * and the source may send what else it has in hand before it returns that status or WEIR_OK. */

/* Emits a record of output list `variant`, with a value for each label, up to 16:
 * weir_emit(call, 0, field, 42, weir_double(3.99)) for "(name,<count>,<~price>)". See WEIR_VALUE
 * for who owns a field. A NULL field fails the run as out of memory, so weir_field_new may be
 * nested in the call. */
#ifndef __cplusplus
#define weir_emit(call, ...) WEIR_EMIT_(call, WEIR_COUNT_(__VA_ARGS__), __VA_ARGS__, 0)
#endif
int weir_emit_values(weir_call *call, int variant, const weir_value *values, size_t count);

/* Emits a record from a source whose signature is "-> ...". */
int weir_emit_record(weir_call *call, weir_record *record);

/* Fails the run with a cause, and returns WEIR_FAILED. The box's name is added. */
int weir_fail(weir_call *call, const char *format, ...) WEIR_PRINTF(2, 3);

/* From a source, for the progress line: it is `done` of the way to `total`, in any unit. A negative
 * `done` stands for the records that it has emitted, so weir_progress(call, -1, n) is needed once.
 */
void weir_progress(weir_call *call, double done, double total);

/* ---- What placement cannot measure. None of these affects results. A number that is negative or
 * not finite fails the run. */

/* This call has waited so long for its rank's device, such as an FPGA or a GPU, to do its work. The
 * time becomes part of the task's weight. Leave out time in which the device served other tasks. */
void weir_device_time(weir_call *call, double seconds);

/* For copies of a box that iterate, each as often as it can: this one has made another step. They
 * are then weighed by the cost of a step, since a faster rank is no less busy than a slower one. */
void weir_step(weir_call *call);

/* Each instance of this task takes so much of its node's `capacity` in the --platform file, in any
 * unit. The latest amount above 0 holds. */
void weir_demand(weir_call *call, double amount);

/* ---- State and surroundings. */

/* The instance's `state_size` bytes, which Weir owns. They may be elsewhere in the next call, so
 * keep no pointer to them. */
void *weir_state(weir_call *call);

/* The `context` of the box's spec, as this process gave it. It is yours, and must outlive the run.
 */
void *weir_context(weir_call *call);

/* For a box that has state: the value of the innermost split on a tag around it, or 0; and the
 * bytes of the innermost split on a field, or NULL. Those are valid until the call returns. */
int64_t weir_key(weir_call *call);
const weir_field *weir_key_field(weir_call *call);

/* From `call` or `timer`: the instance ends when this call returns. It is destroyed without its
 * `finish` or its timer, and a later record with its key makes a fresh one. */
void weir_end(weir_call *call);

/* Has the box's `timer` hook called once for this instance, `seconds` from now, in place of any
 * time set before. A negative time cancels that. The hook never runs during another call of the
 * box, and its records inherit nothing. Not for `save`.
 *
 * Timers do not keep a run from ending. Once all sources have returned, one fires only if its task
 * is still getting records at that time, so give the box a `finish` for what is left. */
int weir_set_timer(weir_call *call, double seconds);

/* In `save`, appends bytes; in `load`, reads them back in the same order. Anywhere else, without
 * memory, or past the end of what was saved, they fail the run and return WEIR_FAILED. */
int weir_save(weir_call *call, const void *data, size_t size);
int weir_load(weir_call *call, void *data, size_t size);

/* From a WEIR_RESUMABLE source: a call with the state as it is now would go on from here. A resumed
 * run calls the source with the state of its last mark, or else from the beginning, and drops what
 * it emits and prints until it is back at the checkpoint. May switch. */
int weir_mark(weir_call *call);

/* The rank that this call runs on, the number of ranks, and that of their workers together. */
int weir_rank(weir_call *call);
int weir_ranks(weir_call *call);
int weir_workers(weir_call *call);

/* ---- I/O that suspends only the calling task. These may switch. They return WEIR_CANCELLED if
 * the run stops, and otherwise fail the run with a message that starts with `name`. The
 * descriptor and the bytes stay yours. */

/* Opens a file with the flags of open(2), O_CLOEXEC and the mode 0666. A named pipe is open once
 * its other end is. After a failure `*fd` is the errno value negated, and with a NULL `name` the
 * run goes on. */
int weir_open(weir_call *call, const char *path, const char *name, int flags, int *fd);

/* Opens a new file on this rank for weir_write. It gets its name, and replaces any older file, only
 * if the run succeeds on every rank. Close the descriptor when you are done, at the latest in
 * `destroy`. After a failure `*fd` is negative. */
int weir_create(weir_call *call, const char *path, int *fd);

/* Reads between 1 and `size` bytes at the file's position into `data`, or 0 at its end. With a NULL
 * `name` an error returns WEIR_FAILED with its errno value in `*got`, and the run goes on. */
int weir_read(weir_call *call, int fd, const char *name, void *data, size_t size, size_t *got);

/* Writes all of `data`. */
int weir_write(weir_call *call, int fd, const char *name, const void *data, size_t size);

/* Waits for at least this long. */
int weir_sleep(weir_call *call, double seconds);

/* Append to the run's output, which is rank 0's standard output, or the file of `-o` that gets its
 * name only if the run succeeds. On any rank, each call's bytes stay together, and come before
 * those that the box prints later or causes with a later record. */
int weir_output(weir_call *call, const void *data, size_t size);
int weir_printf(weir_call *call, const char *format, ...) WEIR_PRINTF(2, 3);

#ifdef __cplusplus
}

template <typename... Values> int weir_emit_(weir_call *call, int variant, Values... values)
{
    const weir_value list[] = {weir_quiet_value_(values, weir_has_bare_<Values>())...,
                               WEIR_VALUE(0)};
    return weir_emit_values(call, variant, list, sizeof...(values));
}

template <typename... Values>
typename std::enable_if<!weir_has_bare_<Values...>::value, int>::type
weir_emit(weir_call *call, int variant, Values... values)
{
    return weir_emit_(call, variant, values...);
}

template <typename... Values>
WEIR_BARE_ typename std::enable_if<weir_has_bare_<Values...>::value, int>::type
weir_emit(weir_call *call, int variant, Values... values)
{
    return weir_emit_(call, variant, values...);
}
#else
/* The machinery of weir_emit: count the values, and wrap each in WEIR_VALUE. */
/* clang-format off */
#define WEIR_COUNT_(...) WEIR_PICK_(__VA_ARGS__, 16,15,14,13,12,11,10,9,8,7,6,5,4,3,2,1,0, ~)
#define WEIR_PICK_(v, a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,p, count, ...) count
#define WEIR_EMIT_(call, count, ...) WEIR_EXPAND_(call, count, __VA_ARGS__)
#define WEIR_EXPAND_(call, count, variant, ...) \
    weir_emit_values(call, variant, (const weir_value[]){WEIR_EACH_##count(__VA_ARGS__, ~)}, count)
#define WEIR_EACH_0(x, ...) WEIR_VALUE(x)
#define WEIR_EACH_1(x, ...) WEIR_VALUE(x)
#define WEIR_EACH_2(x, ...) WEIR_VALUE(x), WEIR_EACH_1(__VA_ARGS__)
#define WEIR_EACH_3(x, ...) WEIR_VALUE(x), WEIR_EACH_2(__VA_ARGS__)
#define WEIR_EACH_4(x, ...) WEIR_VALUE(x), WEIR_EACH_3(__VA_ARGS__)
#define WEIR_EACH_5(x, ...) WEIR_VALUE(x), WEIR_EACH_4(__VA_ARGS__)
#define WEIR_EACH_6(x, ...) WEIR_VALUE(x), WEIR_EACH_5(__VA_ARGS__)
#define WEIR_EACH_7(x, ...) WEIR_VALUE(x), WEIR_EACH_6(__VA_ARGS__)
#define WEIR_EACH_8(x, ...) WEIR_VALUE(x), WEIR_EACH_7(__VA_ARGS__)
#define WEIR_EACH_9(x, ...) WEIR_VALUE(x), WEIR_EACH_8(__VA_ARGS__)
#define WEIR_EACH_10(x, ...) WEIR_VALUE(x), WEIR_EACH_9(__VA_ARGS__)
#define WEIR_EACH_11(x, ...) WEIR_VALUE(x), WEIR_EACH_10(__VA_ARGS__)
#define WEIR_EACH_12(x, ...) WEIR_VALUE(x), WEIR_EACH_11(__VA_ARGS__)
#define WEIR_EACH_13(x, ...) WEIR_VALUE(x), WEIR_EACH_12(__VA_ARGS__)
#define WEIR_EACH_14(x, ...) WEIR_VALUE(x), WEIR_EACH_13(__VA_ARGS__)
#define WEIR_EACH_15(x, ...) WEIR_VALUE(x), WEIR_EACH_14(__VA_ARGS__)
#define WEIR_EACH_16(x, ...) WEIR_VALUE(x), WEIR_EACH_15(__VA_ARGS__)
/* clang-format on */
#endif
#endif
