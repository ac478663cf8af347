/* The counters of all ranks, added up by task and by stream.
 *
 * Work is seconds, of a core or a device, on a node of speed 1; see also costs.h. Each count is
 * kept over three spans, in two of which the past fades. A task or stream keeps its position for
 * good. */
#ifndef MONITOR_COUNTERS_H
#define MONITOR_COUNTERS_H

#include "monitor/index.h"
#include "monitor/sample.h"

enum monitor_span {
    MONITOR_RECENT, /* fades in `memory` seconds */
    MONITOR_LATE,   /* about the last quarter of the run so far */
    MONITOR_WHOLE,
    MONITOR_SPANS
};

#define MONITOR_SHORTEST_MEMORY 0.25

/* What was done on one rank, in that rank's own seconds. It fades as the recent span does. */
struct monitor_tally {
    double records, steps;
    double seconds, device; /* the second is part of the first */
    double rounds, squares; /* with any records or steps; and of seconds² over their number */
};

/* One kind of task on one rank; see costs.h. */
struct monitor_cost {
    uint32_t family;
    int rank;
    double factor;
    bool is_compared;    /* with another rank, so that even a factor of 1 is known */
    double speed;        /* of the rank, when the kind last worked there */
    double device_share; /* of its time there */
    struct monitor_tally recent;
    struct monitor_arrivals {
        double expected, work, variance;
    } arrivals; /* costs.c's */
};

struct monitor_task {
    /* From `describe`. */
    char *name;      /* from malloc */
    uint32_t family; /* equal for copies of one box, whose ids are consecutive */
    bool is_source, is_sink;
    bool in_farm;  /* it gets as many records as it can take */
    bool in_star;  /* whose streams close cycles too */
    int pin;       /* a rank, or -1 */
    double window; /* of an entry: the most inputs that it ever lets in at once */

    uint32_t id;               /* records flow from lower ids to higher ones, except round a loop */
    int rank;                  /* where it last worked, or -1 */
    double since;              /* it was not in use before this time */
    int cost;                  /* the position of its kind on that rank */
    struct monitor_tally here; /* since it came there */
    /* The same for a rank that it has left, until the two have been compared. */
    int former_cost;
    struct monitor_tally former;
    double state_bytes, unread_bytes, demand;
    bool has_steps; /* its box calls weir_step, and its cost is that of a step, not of a record */
    double records[MONITOR_SPANS], steps[MONITOR_SPANS], work[MONITOR_SPANS];
    double waiting[MONITOR_SPANS]; /* seconds that records spent in its stream */

    /* Its work per record before the present spell, and what it has done in it; see speeds.h. */
    struct monitor_spell {
        double expected, records, work;
        bool is_new; /* on its rank */
    } spell;
};

struct monitor_stream {
    int from, to; /* positions */
    enum monitor_stream_kind kind;
    double last_used; /* when it last had records, or a writer waiting */
    double records[MONITOR_SPANS], bytes[MONITOR_SPANS];
    double full[MONITOR_SPANS];       /* seconds of the rounds that ended with its writer waiting */
    double travelling[MONITOR_SPANS]; /* seconds that its records spent on links */
};

/* Set `describe` and `context`, and zero the rest. */
struct monitor_counters {
    bool (*describe)(void *context, struct monitor_task *task); /* false without memory */
    void *context;

    int task_count, stream_count, cost_count;
    struct monitor_task *tasks;
    struct monitor_stream *streams;
    struct monitor_cost *costs;
    struct monitor_index task_index, stream_index, cost_index;

    double memory, least_memory; /* the second is what has enough records to average over */
    double seconds[MONITOR_SPANS], inputs[MONITOR_SPANS], work[MONITOR_SPANS];
    double outputs; /* records read by sinks, in all */
    double looped;  /* records sent round a feedback, in all */
    double round_seconds, round_work;
};

void monitor_counters_free(struct monitor_counters *counters);

/* A task's position. The first gives -1 if it is not there, and the second adds it, giving -1
 * without memory. */
int monitor_find_task(const struct monitor_counters *counters, uint32_t id);
int monitor_enter_task(struct monitor_counters *counters, uint32_t id);

/* Lets `seconds` pass, before the samples that cover them are added. */
void monitor_counters_begin_round(struct monitor_counters *counters, double seconds);

/* Adds a sample from a rank of this speed, whose links to each rank have these latencies; NULL for
 * none. Returns false without memory. */
bool monitor_counters_add(struct monitor_counters *counters, const struct monitor_sample *sample,
                          double speed, const double *latencies);

enum { MONITOR_ENOUGH_RECORDS = 8 }; /* for a task's cost to mean something */

enum { MONITOR_ENOUGH_TASKS = 3 }; /* fewer could well have changed alike by themselves */
#define MONITOR_MOST 0.8 /* of the evidence on a rank, that must agree to change its speed */
enum { MONITOR_ENOUGH_ROUNDS = 2 }; /* more than this show how much it varies */

static inline double monitor_units(const struct monitor_task *task, enum monitor_span span)
{
    return task->has_steps ? task->steps[span] : task->records[span];
}

/* A task's recent work for a record or step, or 0 if that says little about its next ones. */
double monitor_usual_cost(const struct monitor_counters *counters, const struct monitor_task *task);

/* The array with room for one more, or NULL. It doubles whenever `count` is a power of two. */
void *monitor_with_room(void *array, int count, size_t size);

/* Leaves the recent counts only a trace of their weight, because the load has changed. */
void monitor_counters_forget(struct monitor_counters *counters);

#endif
