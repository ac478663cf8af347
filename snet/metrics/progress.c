#include "snet/metrics/progress.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/protocol/migration.h"
#include "snet/task/call.h"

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
    atomic_bool moving;
    pthread_mutex_t mutex;
    struct snet_figures figures; /* under the mutex; the rest is the conductor's */
    struct {
        double seconds, inputs, fraction;
    } recent; /* sums in which the past fades */
    int64_t next_look;
    struct base_words sources;        /* task ids */
    struct source_counters by_rank[]; /* by rank */
};

int snet_progress_open(weir_run *run, weir_error *error)
{
    struct snet_progress *progress = run->progress =
        calloc(1, sizeof *progress + run->ranks * sizeof *progress->by_rank);
    if (!progress)
        return base_no_memory(error);
    pthread_mutex_init(&progress->mutex, NULL);
    progress->figures = (struct snet_figures){.fraction = -1, .seconds_left = -1, .reading = true};
    for (int rank = 0; rank < run->ranks; rank++)
        progress->by_rank[rank].part = UNKNOWN;
    for (uint32_t i = 0; i < run->graph->vertex_count; i++)
        if (run->graph->vertices[i]->is_source)
            base_put(&progress->sources, run->graph->vertices[i]->first_task);
    return progress->sources.failed ? base_no_memory(error) : WEIR_OK;
}

void snet_progress_free(struct snet_progress *progress)
{
    if (!progress)
        return;
    pthread_mutex_destroy(&progress->mutex);
    base_words_free(&progress->sources);
    free(progress);
}

void weir_progress(weir_call *call, double done, double total)
{
    lpel_poke(&call->task->done, done);
    lpel_poke(&call->task->total, total);
}

static struct source_counters count_sources(weir_run *run)
{
    const struct base_words *sources = &run->progress->sources;
    struct source_counters counters = {.part = UNKNOWN,
                                       .reading = atomic_load(&run->sources_left) > 0};
    for (size_t i = 0; i < sources->end; i++) {
        const struct snet_task *task = atomic_load(&run->tasks[sources->data[i]]);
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

void snet_on_progress(weir_run *run, struct snet_incoming *message)
{
    struct source_counters *counters = &run->progress->by_rank[message->from];
    counters->inputs = base_get(&message->words);
    counters->part = base_get_below(&message->words, UNKNOWN + 1);
    counters->reading = base_get_below(&message->words, 2);
}

static struct snet_figures add_up(const weir_run *run, int64_t now)
{
    struct snet_figures figures = {.seconds = (double)(now - run->started) / BASE_SECOND};
    uint64_t part = UNKNOWN;
    for (int rank = 0; rank < run->ranks; rank++) {
        const struct source_counters *counters = &run->progress->by_rank[rank];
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

void snet_progress_poll(weir_run *run, int64_t now)
{
    struct snet_progress *progress = run->progress;
    lpel_poke(&progress->moving, snet_moves_under_way(run) > 0);
    if (now < progress->next_look)
        return;
    progress->next_look = now + LOOK_TIME;
    struct source_counters *mine = &progress->by_rank[run->rank], before = *mine;
    *mine = count_sources(run);
    if (run->rank == 0) {
        publish(progress, add_up(run, now));
    } else if (mine->inputs != before.inputs || mine->part != before.part ||
               mine->reading != before.reading) {
        struct base_words *message = snet_begin(run, SNET_PROGRESS);
        base_put(message, mine->inputs);
        base_put(message, mine->part);
        base_put(message, mine->reading);
        snet_send(run, 0);
    }
}

struct snet_figures snet_progress_read(weir_run *run)
{
    pthread_mutex_lock(&run->progress->mutex);
    struct snet_figures figures = run->progress->figures;
    pthread_mutex_unlock(&run->progress->mutex);
    figures.moving = lpel_peek(&run->progress->moving);
    return figures;
}
