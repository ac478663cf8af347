#include "snet/metrics/progress.h"

#include "base/clock.h"
#include "base/error.h"

#include <math.h>
#include <stdlib.h>

enum { LOOK_TIME = 100 * BASE_MS, WHOLE = 1 << 30, UNKNOWN = WHOLE + 1 };
static const double SHORTEST_MEMORY = 1, LONGEST_MEMORY = 30;

/* One rank's sources. */
struct source_counters {
    uint64_t inputs;
    uint64_t part; /* of WHOLE, or UNKNOWN */
    bool reading;
};

struct snet_progress {
    struct snet_core *core;
    const struct snet_tasks *tasks;
    const struct snet_migration *migration;
    atomic_bool moving;
    pthread_mutex_t mutex;
    struct snet_figures figures; /* under the mutex; the rest is the conductor's */
    struct {
        double seconds, inputs, fraction;
    } recent; /* sums in which the past fades */
    int64_t next_look;
    struct source_counters by_rank[]; /* by rank */
};

void snet_progress_free(struct snet_progress *progress)
{
    if (!progress)
        return;
    pthread_mutex_destroy(&progress->mutex);
    free(progress);
}

static struct source_counters count_sources(struct snet_progress *progress)
{
    const struct base_words *sources = &progress->tasks->sources.ids;
    struct source_counters counters = {.part = UNKNOWN,
                                       .reading = atomic_load(&progress->tasks->sources.left) > 0};
    for (size_t i = 0; i < sources->end; i++) {
        const struct snet_task *task = snet_task_find(progress->tasks, sources->data[i]);
        if (!task)
            continue;
        uint64_t emitted = lpel_peek(&task->records);
        double done = lpel_peek(&task->done), total = lpel_peek(&task->total);
        double part = (done < 0 ? (double)emitted : done) / total * WHOLE;
        counters.inputs += emitted;
        if (total > 0 && part >= 0 && fmin(part, WHOLE) < (double)counters.part)
            counters.part = (uint64_t)fmin(part, WHOLE);
    }
    return counters;
}

static void on_progress(void *module, struct snet_incoming *message)
{
    struct snet_progress *progress = module;
    struct source_counters *counters = &progress->by_rank[message->from];
    counters->inputs = base_get(&message->words);
    counters->part = base_get_below(&message->words, UNKNOWN + 1);
    counters->reading = base_get_below(&message->words, 2);
}

static struct snet_figures add_up(const struct snet_progress *progress, int64_t now)
{
    const struct snet_core *core = progress->core;
    struct snet_figures figures = {.seconds = (double)(now - core->started) / BASE_SECOND};
    uint64_t part = UNKNOWN;
    for (int rank = 0; rank < core->ranks; rank++) {
        const struct source_counters *counters = &progress->by_rank[rank];
        figures.inputs += (double)counters->inputs;
        figures.reading |= counters->reading;
        part = counters->part < part ? counters->part : part;
    }
    figures.fraction = part == UNKNOWN ? -1 : (double)part / WHOLE;
    return figures;
}

/* The memory grows with the run: an estimate soon forgets the start, and then holds steady. */
static void publish(struct snet_progress *progress, struct snet_figures next)
{
    const struct snet_figures *last = &progress->figures;
    double passed = next.seconds - last->seconds;
    double kept = exp(-passed / fmin(fmax(next.seconds / 8, SHORTEST_MEMORY), LONGEST_MEMORY));
    double advance = last->fraction < 0 ? next.fraction : next.fraction - last->fraction;
    progress->recent.seconds = kept * progress->recent.seconds + passed;
    progress->recent.inputs = kept * progress->recent.inputs + next.inputs - last->inputs;
    progress->recent.fraction = kept * progress->recent.fraction + fmax(advance, 0);

    double seconds = fmax(progress->recent.seconds, 1e-9);
    double speed = progress->recent.fraction / seconds;
    next.rate = progress->recent.inputs / seconds;
    next.seconds_left = next.fraction >= 0 && speed > 1e-9 ? (1 - next.fraction) / speed : -1;
    pthread_mutex_lock(&progress->mutex);
    progress->figures = next;
    pthread_mutex_unlock(&progress->mutex);
}

void snet_progress_poll(struct snet_progress *progress, int64_t now)
{
    struct snet_core *core = progress->core;
    lpel_poke(&progress->moving, snet_moves_under_way(progress->migration) > 0);
    if (now < progress->next_look)
        return;
    progress->next_look = now + LOOK_TIME;
    struct source_counters *mine = &progress->by_rank[core->rank], before = *mine;
    *mine = count_sources(progress);
    if (core->rank == 0) {
        publish(progress, add_up(progress, now));
    } else if (mine->inputs != before.inputs || mine->part != before.part ||
               mine->reading != before.reading) {
        struct base_words *message = snet_begin(core, SNET_PROGRESS);
        base_put(message, mine->inputs);
        base_put(message, mine->part);
        base_put(message, mine->reading);
        snet_send(core, 0);
    }
}

struct snet_figures snet_progress_read(struct snet_progress *progress)
{
    pthread_mutex_lock(&progress->mutex);
    struct snet_figures figures = progress->figures;
    pthread_mutex_unlock(&progress->mutex);
    figures.moving = lpel_peek(&progress->moving);
    return figures;
}

int snet_progress_open(const struct snet_tasks *tasks, const struct snet_migration *migration,
                       struct snet_progress **result, weir_error *error)
{
    struct snet_core *core = tasks->core;
    struct snet_progress *progress = *result =
        calloc(1, sizeof *progress + core->ranks * sizeof *progress->by_rank);
    if (!progress)
        return base_no_memory(error);
    progress->core = core;
    progress->tasks = tasks;
    progress->migration = migration;
    pthread_mutex_init(&progress->mutex, NULL);
    progress->figures = (struct snet_figures){.fraction = -1, .seconds_left = -1, .reading = true};
    for (int rank = 0; rank < core->ranks; rank++)
        progress->by_rank[rank].part = UNKNOWN;
    snet_handle(core, SNET_PROGRESS, on_progress, progress);
    return WEIR_OK;
}
