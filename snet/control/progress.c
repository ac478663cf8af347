#include "snet/control/progress.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/place/move.h"
#include "snet/task/call.h"

#include <math.h>
#include <stdlib.h>

enum { LOOK_TIME = 100 * BASE_MS, WHOLE = 1 << 30, UNKNOWN = WHOLE + 1 };
static const double SHORTEST_MEMORY = 1, LONGEST_MEMORY = 30;

/* One rank's sources. */
struct tally {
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
    struct snet_words sources; /* task ids */
    struct tally tallies[];    /* by rank */
};

int snet_progress_open(weir_run *run, weir_error *error)
{
    struct snet_progress *progress = run->progress =
        calloc(1, sizeof *progress + run->ranks * sizeof *progress->tallies);
    if (!progress)
        return base_no_memory(error);
    pthread_mutex_init(&progress->mutex, NULL);
    progress->figures = (struct snet_figures){.fraction = -1, .seconds_left = -1, .reading = true};
    for (int rank = 0; rank < run->ranks; rank++)
        progress->tallies[rank].part = UNKNOWN;
    for (uint32_t i = 0; i < run->graph->node_count; i++)
        if (run->graph->nodes[i]->is_source)
            snet_put(&progress->sources, run->graph->nodes[i]->first_task);
    return progress->sources.failed ? base_no_memory(error) : WEIR_OK;
}

void snet_progress_free(struct snet_progress *progress)
{
    if (!progress)
        return;
    pthread_mutex_destroy(&progress->mutex);
    snet_words_free(&progress->sources);
    free(progress);
}

void weir_progress(weir_call *call, double done, double total)
{
    lpel_poke(&call->task->done, done);
    lpel_poke(&call->task->total, total);
}

static struct tally count_sources(weir_run *run)
{
    const struct snet_words *sources = &run->progress->sources;
    struct tally tally = {.part = UNKNOWN, .reading = atomic_load(&run->sources_left) > 0};
    for (size_t i = 0; i < sources->end; i++) {
        const struct snet_task *task = atomic_load(&run->tasks[sources->data[i]]);
        if (!task)
            continue;
        uint64_t emitted = lpel_peek(&task->records);
        double done = lpel_peek(&task->done), total = lpel_peek(&task->total);
        double part = (done < 0 ? (double)emitted : done) / total * WHOLE;
        tally.inputs += emitted;
        if (total > 0 && part >= 0 && fmin(part, WHOLE) < (double)tally.part)
            tally.part = (uint64_t)fmin(part, WHOLE);
    }
    return tally;
}

void snet_on_progress(weir_run *run, struct snet_incoming *message)
{
    struct tally *tally = &run->progress->tallies[message->from];
    tally->inputs = snet_get(&message->words);
    tally->part = snet_get_below(&message->words, UNKNOWN + 1);
    tally->reading = snet_get_below(&message->words, 2);
}

static struct snet_figures add_up(const weir_run *run, int64_t now)
{
    struct snet_figures figures = {.seconds = (double)(now - run->started) / BASE_SECOND};
    uint64_t part = UNKNOWN;
    for (int rank = 0; rank < run->ranks; rank++) {
        const struct tally *tally = &run->progress->tallies[rank];
        figures.inputs += (double)tally->inputs;
        figures.reading |= tally->reading;
        part = tally->part < part ? tally->part : part;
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
    struct tally *mine = &progress->tallies[run->rank], before = *mine;
    *mine = count_sources(run);
    if (run->rank == 0) {
        publish(progress, add_up(run, now));
    } else if (mine->inputs != before.inputs || mine->part != before.part ||
               mine->reading != before.reading) {
        struct snet_words *message = snet_begin(run, SNET_PROGRESS);
        snet_put(message, mine->inputs);
        snet_put(message, mine->part);
        snet_put(message, mine->reading);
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
