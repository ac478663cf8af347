#include "tests/mapper/sample.h"

#include "base/random.h"
#include "tests/support/test.h"

#include <math.h>
#include <string.h>

int sample_below(sample *sample, int limit)
{
    return (int)base_random_below(&sample->random, (uint32_t)limit);
}

static bool one_in(sample *sample, int count)
{
    return sample_below(sample, count) == 0;
}

/* From `least` to `span` times that, evenly in the logarithm. */
static double spread(sample *sample, double least, double span)
{
    return least * pow(span, base_random_unit(&sample->random));
}

static void make_graph(sample *sample, int tasks, int nodes)
{
    mapper_graph *graph = &sample->graph;
    *graph = (mapper_graph){.task_count = tasks,
                            .tasks = sample->tasks,
                            .streams = sample->streams,
                            .timings = sample->timings};
    bool timed = one_in(sample, 3), pinned = one_in(sample, 2);
    for (int i = 0; i < tasks; i++) {
        mapper_task *task = &sample->tasks[i];
        task->name = "task";
        task->seconds = one_in(sample, 10) ? 0 : spread(sample, 1e-5, 30);
        task->demand = sample_below(sample, 20);
        task->state_bytes = one_in(sample, 4) ? spread(sample, 1e3, 1e3) : 0;
        task->pin = pinned && one_in(sample, 6) ? sample_below(sample, nodes) : MAPPER_ANYWHERE;
        if (timed && one_in(sample, 3))
            sample->timings[graph->timing_count++] =
                (mapper_timing){i, sample_below(sample, nodes), spread(sample, 1e-6, 1e3)};
        for (int count = sample_below(sample, 4); count > 0; count--) {
            int other = one_in(sample, 2) && i > 0 ? i - 1 : sample_below(sample, tasks);
            double bytes = one_in(sample, 12) ? 0 : spread(sample, 100, 1000);
            sample->streams[graph->stream_count++] = (mapper_stream){other, i, bytes};
        }
    }
}

static void make_platform(sample *sample, int tasks, int nodes)
{
    sample->platform =
        (mapper_platform){nodes, sample->nodes, sample->bandwidth, sample->cost, NULL, NULL, false};
    bool gaps = one_in(sample, 4), costly = one_in(sample, 2), sending = one_in(sample, 2);
    double bandwidth = spread(sample, 3e7, 100), room = spread(sample, 1.1, 1.6);
    for (int a = 0; a < nodes; a++) {
        mapper_node *node = &sample->nodes[a];
        node->name = "node";
        node->cores = 1 + sample_below(sample, 4);
        node->reserved = one_in(sample, 4);
        node->speed = one_in(sample, 2) ? 1 : spread(sample, 0.5, 4);
        node->capacity = ceil(room * spread(sample, 0.7, 2) * 9.5 * tasks / nodes);
        node->nic = one_in(sample, 3) ? bandwidth : 0;
        node->send_seconds_per_byte = sending ? spread(sample, 1e-10, 30) : 0;
        for (int b = 0; b < a; b++) {
            sample->bandwidth[a * nodes + b] = sample->bandwidth[b * nodes + a] =
                gaps && one_in(sample, 4) ? 0 : spread(sample, bandwidth / 2, 4);
            sample->cost[a * nodes + b] = sample->cost[b * nodes + a] =
                costly ? spread(sample, 0.5, 20) : 1;
        }
    }
    sample->platform.duplex = one_in(sample, 2);
    bool receiving = one_in(sample, 2);
    for (int a = 0; a < nodes; a++)
        sample->nodes[a].receive_seconds_per_byte = receiving ? spread(sample, 1e-10, 30) : 0;
}

void sample_make(sample *sample, uint64_t seed, int tasks, int nodes)
{
    sample->random = seed;
    make_graph(sample, tasks, nodes);
    make_platform(sample, tasks, nodes);
}

void sample_make_linked(sample *sample, uint64_t seed, int tasks, int nodes)
{
    sample_make(sample, seed, tasks, nodes);
    for (size_t pair = 0; pair < COUNT(sample->bandwidth); pair++)
        sample->bandwidth[pair] = fmax(sample->bandwidth[pair], 1e7);
    for (int node = 0; node < SAMPLE_NODES; node++)
        sample->nodes[node].reserved = 0;
}

void sample_place(sample *sample, int *placement)
{
    for (int task = 0; task < sample->graph.task_count; task++)
        placement[task] = sample->tasks[task].pin == MAPPER_ANYWHERE
                              ? sample_below(sample, sample->platform.node_count)
                              : sample->tasks[task].pin;
}

void assert_pins_hold(const sample *sample, const int *placement)
{
    for (int task = 0; task < sample->graph.task_count; task++) {
        assert_in_range(placement[task], 0, sample->platform.node_count - 1);
        if (sample->tasks[task].pin != MAPPER_ANYWHERE)
            assert_int_equal(placement[task], sample->tasks[task].pin);
    }
}

static double seconds_of(const sample *sample, int task, int node)
{
    for (int i = 0; i < sample->graph.timing_count; i++)
        if (sample->timings[i].task == task && sample->timings[i].node == node)
            return sample->timings[i].seconds;
    return sample->tasks[task].seconds / sample->nodes[node].speed;
}

static double longer(double period, double load, double rate)
{
    return load > 0 && load / rate > period ? load / rate : period;
}

static double period_of(const sample *sample, bool full, const int *placement)
{
    int nodes = sample->platform.node_count;
    double work[SAMPLE_NODES] = {0}, nic[SAMPLE_NODES] = {0}, link[nodes * nodes], period = 0;
    memset(link, 0, sizeof link);
    for (int task = 0; task < sample->graph.task_count; task++) {
        work[placement[task]] += seconds_of(sample, task, placement[task]);
        period = longer(period, full * seconds_of(sample, task, placement[task]), 1);
    }
    for (int i = 0; i < sample->graph.stream_count; i++) {
        int a = placement[sample->streams[i].from], b = placement[sample->streams[i].to];
        double bytes = a == b ? 0 : sample->streams[i].bytes;
        link[a * nodes + b] += bytes;
        if (!full || !sample->platform.duplex)
            link[b * nodes + a] += bytes;
        period = longer(period, link[a * nodes + b], sample->bandwidth[a * nodes + b]);
        nic[a] += bytes;
        nic[b] += bytes;
        if (full && sample->nodes[a].cores > sample->nodes[a].reserved)
            work[a] += bytes * sample->nodes[a].send_seconds_per_byte;
        if (full && sample->nodes[b].cores > sample->nodes[b].reserved)
            work[b] += bytes * sample->nodes[b].receive_seconds_per_byte;
    }
    for (int a = 0; a < nodes; a++) {
        period = longer(period, work[a], sample->nodes[a].cores - sample->nodes[a].reserved);
        if (full && sample->nodes[a].nic > 0)
            period = longer(period, nic[a], sample->nodes[a].nic);
    }
    return period;
}

static double cut_of(const sample *sample, const int *placement)
{
    double demand[SAMPLE_NODES] = {0}, cut = 0;
    for (int task = 0; task < sample->graph.task_count; task++)
        if ((demand[placement[task]] += sample->tasks[task].demand) >
            sample->nodes[placement[task]].capacity)
            return INFINITY;
    for (int i = 0; i < sample->graph.stream_count; i++) {
        int a = placement[sample->streams[i].from], b = placement[sample->streams[i].to];
        int pair = a * sample->platform.node_count + b;
        if (a != b && sample->streams[i].bytes > 0)
            cut += sample->bandwidth[pair] > 0 ? sample->streams[i].bytes * sample->cost[pair]
                                               : INFINITY;
    }
    return cut;
}

double sample_objective(const sample *sample, const mapper_options *options, const int *placement)
{
    return options->objective == MAPPER_CUT ? cut_of(sample, placement)
                                            : period_of(sample, !options->paper_model, placement);
}

static double best_from(const sample *sample, const mapper_options *options, int *placement,
                        int task)
{
    if (task == sample->graph.task_count)
        return sample_objective(sample, options, placement);
    double best = INFINITY;
    for (int node = 0; node < sample->platform.node_count; node++) {
        placement[task] = node;
        if (sample->tasks[task].pin == MAPPER_ANYWHERE || sample->tasks[task].pin == node)
            best = fmin(best, best_from(sample, options, placement, task + 1));
    }
    return best;
}

double sample_optimum(const sample *sample, const mapper_options *options)
{
    int placement[SAMPLE_TASKS] = {0};
    return best_from(sample, options, placement, 0);
}
