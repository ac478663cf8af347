/* The status of a run that is under way: the steward's, with its progress and its streams. */
#include "base/clock.h"
#include "base/error.h"
#include "mapper/files/reader.h"
#include "snet/balance/state.h"
#include "snet/control/command.h"
#include "snet/control/steer.h"
#include "snet/metrics/progress.h"

#include <math.h>

enum { FIRST_ROUND_PATIENCE = 500 * BASE_MS };

static uint64_t count_rounds(struct snet_books *books)
{
    pthread_mutex_lock(&books->mutex);
    uint64_t rounds = books->rounds;
    pthread_mutex_unlock(&books->mutex);
    return rounds;
}

/* A run that nobody has watched until now has no figures until its first round of samples. */
static void await_first_round(weir_run *run)
{
    int64_t start = base_now();
    while (!count_rounds(&run->steward->office->books) &&
           base_now() - start < FIRST_ROUND_PATIENCE && !snet_await_end(run, 2 * BASE_MS))
        ;
}

static json_t *streams_to_json(struct snet_books *books)
{
    json_t *streams = json_array();
    pthread_mutex_lock(&books->mutex);
    const struct monitor_counters *counters = &books->counters;
    double seconds = fmax(counters->seconds[MONITOR_RECENT], 1e-9);
    for (int i = 0; i < counters->stream_count && streams; i++) {
        const struct monitor_stream *stream = &counters->streams[i];
        if (stream->kind != MONITOR_RECEIPTS)
            mapper_json_append(
                &streams, json_pack("{ss ss sf sf sf}", "from", counters->tasks[stream->from].name,
                                    "to", counters->tasks[stream->to].name, "rate",
                                    stream->records[MONITOR_RECENT] / seconds, "traffic",
                                    stream->bytes[MONITOR_RECENT] / seconds, "full",
                                    fmin(stream->full[MONITOR_RECENT] / seconds, 1)));
    }
    pthread_mutex_unlock(&books->mutex);
    return streams;
}

static json_t *hosts_to_json(const weir_run *run)
{
    json_t *hosts = json_array();
    for (int rank = 0; rank < run->ranks && hosts; rank++)
        mapper_json_append(&hosts, json_string(run->members[rank].name));
    return hosts;
}

static const char *state_of(const weir_run *run, const struct snet_figures *figures)
{
    if (atomic_load(&run->status) != WEIR_OK)
        return "failed";
    if (atomic_load(&run->over))
        return "done";
    if (atomic_load(&run->drain_requested) || snet_is_draining(run))
        return "draining";
    return figures->reading ? "running" : "finishing";
}

static json_t *known_or_null(double value)
{
    return value < 0 ? json_null() : json_real(value);
}

int snet_live_status(weir_run *run, json_t **status, weir_error *error)
{
    await_first_round(run);
    int result = snet_status(run, status, error);
    if (result != WEIR_OK)
        return result;
    struct snet_figures figures = snet_progress_read(run);
    mapper_json_set(status, "state", json_string(state_of(run, &figures)));
    mapper_json_set(status, "moving", json_boolean(figures.moving));
    mapper_json_set(status, "progress", known_or_null(figures.fraction));
    mapper_json_set(status, "seconds_left", known_or_null(figures.seconds_left));
    mapper_json_set(status, "hosts", hosts_to_json(run));
    mapper_json_set(status, "streams", streams_to_json(&run->steward->office->books));
    return *status ? WEIR_OK : base_no_memory(error);
}
