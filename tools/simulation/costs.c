/* Charging for the parts of the runtime and of weir-synth that take time without reading a clock.
 */
#include "tools/simulation/costs.h"

#include "apps/synth/stages.h"
#include "mapper/evaluate.h"
#include "mapper/map.h"
#include "snet/metrics/statistics.h"
#include "snet/task/remote.h"
#include "tools/simulation/replace.h"
#include "tools/simulation/thread.h"

#include <weir/box.h>

REPLACE(weir_emit_values);
REPLACE(lpel_stream_take);
REPLACE(snet_put_records);
REPLACE(snet_get_records);
REPLACE(snet_statistics_add);
REPLACE(mapper_evaluate);
REPLACE(mapper_map);

int weir_emit_values_simulated(weir_call *call, int variant, const weir_value *values, size_t count)
{
    sim_charge(SIM_EMIT_COST);
    return weir_emit_values_real(call, variant, values, count);
}

struct lpel_batch *lpel_stream_take_simulated(struct lpel_stream *stream, unsigned ports)
{
    sim_charge(SIM_BATCH_COST);
    return lpel_stream_take_real(stream, ports);
}

void snet_put_records_simulated(struct snet_core *core, const uint64_t *records, size_t words,
                                size_t frames)
{
    sim_charge(SIM_ENCODING_COST * (double)words);
    snet_put_records_real(core, records, words, frames);
}

bool snet_get_records_simulated(struct snet_remote *remote, struct snet_incoming *message,
                                uint64_t *records, size_t words, size_t frames)
{
    sim_charge(SIM_ENCODING_COST * (double)words);
    return snet_get_records_real(remote, message, records, words, frames);
}

static void charge_for_pass(int tasks, int streams, int nodes)
{
    sim_charge(SIM_ACCOUNTING_COST * (tasks + streams + (double)nodes * nodes / 2));
}

int snet_statistics_add_simulated(struct snet_statistics *statistics,
                                  const struct snet_samples *samples, weir_error *error)
{
    charge_for_pass(statistics->counters.task_count, statistics->counters.stream_count,
                    statistics->cluster.rank_count);
    return snet_statistics_add_real(statistics, samples, error);
}

int mapper_evaluate_simulated(const mapper_graph *graph, const mapper_platform *platform,
                              bool paper_model, const int *placement, mapper_evaluation *evaluation,
                              weir_error *error)
{
    charge_for_pass(graph->task_count, graph->stream_count, platform->node_count);
    return mapper_evaluate_real(graph, platform, paper_model, placement, evaluation, error);
}

int mapper_map_simulated(const mapper_graph *graph, const mapper_platform *platform,
                         const mapper_options *options, int *placement, weir_error *error)
{
    int64_t steps = 0;
    mapper_options counted = *options;
    counted.steps_taken = &steps;
    int status = mapper_map_real(graph, platform, &counted, placement, error);
    charge_for_pass(graph->task_count, graph->stream_count, platform->node_count);
    sim_charge((double)steps * 1e9 / MAPPER_STEPS_IN_A_SECOND);
    return status;
}

/* ---- A stage takes its set time, or that of its bytes if they take longer. */

REPLACE(burn_start);
REPLACE(burn_rest);
REPLACE(fold_bytes);
REPLACE(fill_bytes);
REPLACE(measure_overruns);

int64_t burn_start_simulated(const stage_cost *cost)
{
    (void)cost;
    return sim_cpu_time();
}

void burn_rest_simulated(const stage_cost *cost, int64_t start)
{
    double used = (double)(sim_cpu_time() - start) * sim_here()->speed * sim_here()->drift;
    if (used < (double)cost->nanoseconds)
        sim_work((double)cost->nanoseconds - used);
}

uint64_t fold_bytes_simulated(uint64_t hash, const void *data, size_t size)
{
    sim_charge(SIM_FIELD_COST(size));
    return fold_bytes_real(hash, data, size);
}

void fill_bytes_simulated(uint64_t hash, void *data, size_t size)
{
    sim_charge(SIM_FIELD_COST(size));
    fill_bytes_real(hash, data, size);
}

stage_overruns measure_overruns_simulated(void)
{
    return (stage_overruns){0, 0};
}
