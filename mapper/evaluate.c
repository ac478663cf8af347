#include "mapper/evaluate.h"

#include "base/error.h"
#include "mapper/pool.h"
#include "mapper/throughput/problem.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct tally {
    const mapper_graph *graph;
    const mapper_platform *platform;
    bool paper_model;
    const int *placement;
    double *task_seconds;
    double *pair_bytes; /* a row for each sender */
    double period;      /* seconds from one input to the next */
    mapper_evaluation *result;
} tally;

static void add_tasks(tally *tally)
{
    const mapper_graph *graph = tally->graph;
    for (int task = 0; task < graph->task_count; task++)
        tally->task_seconds[task] =
            graph->tasks[task].seconds / tally->platform->nodes[tally->placement[task]].speed;
    for (int i = 0; i < graph->timing_count; i++)
        if (tally->placement[graph->timings[i].task] == graph->timings[i].node)
            tally->task_seconds[graph->timings[i].task] = graph->timings[i].seconds;
    for (int task = 0; task < graph->task_count; task++) {
        mapper_node_load *load = &tally->result->nodes[tally->placement[task]];
        load->tasks++;
        load->task_seconds += tally->task_seconds[task];
    }
}

static void add_streams(tally *tally)
{
    mapper_evaluation *result = tally->result;
    int nodes = tally->platform->node_count;
    for (int i = 0; i < tally->graph->stream_count; i++) {
        const mapper_stream *stream = &tally->graph->streams[i];
        int from = tally->placement[stream->from], to = tally->placement[stream->to];
        if (from == to)
            continue;
        result->traffic += stream->bytes;
        result->nodes[from].nic_bytes += stream->bytes;
        result->nodes[to].nic_bytes += stream->bytes;
        tally->pair_bytes[from * nodes + to] += stream->bytes;
        /* A node without working cores leaves this work to the reserved ones. */
        const mapper_node *sender = &tally->platform->nodes[from];
        const mapper_node *receiver = &tally->platform->nodes[to];
        if (!tally->paper_model && mapper_working_cores(sender) > 0)
            result->nodes[from].send_seconds += stream->bytes * sender->send_seconds_per_byte;
        if (!tally->paper_model && mapper_working_cores(receiver) > 0)
            result->nodes[to].send_seconds += stream->bytes * receiver->receive_seconds_per_byte;
    }
}

/* Returns the seconds that `load` takes, and notes it if it is the longest so far. */
static double consider(tally *tally, double load, double rate, mapper_bottleneck_kind kind,
                       int which, int other)
{
    double seconds = load <= 0 ? 0 : rate > 0 ? load / rate : INFINITY;
    if (seconds > tally->period) {
        tally->period = seconds;
        tally->result->bottleneck = (mapper_bottleneck){kind, which, other, ""};
    }
    return seconds;
}

/* Tasks come first, so that one that fills a node alone is named and not the node. Each `busy` is
 * left in seconds. */
static void find_bottleneck(tally *tally)
{
    const mapper_platform *platform = tally->platform;
    mapper_evaluation *result = tally->result;
    for (int task = 0; task < tally->graph->task_count && !tally->paper_model; task++)
        consider(tally, tally->task_seconds[task], 1, MAPPER_TASK_BOTTLENECK, task, 0);
    for (int a = 0; a < platform->node_count; a++) {
        const mapper_node *node = &platform->nodes[a];
        mapper_node_load *load = &result->nodes[a];
        load->busy = consider(tally, load->task_seconds + load->send_seconds,
                              mapper_working_cores(node), MAPPER_NODE_BOTTLENECK, a, 0);
        if (node->nic > 0 && !tally->paper_model)
            load->nic_busy =
                consider(tally, load->nic_bytes, node->nic, MAPPER_NIC_BOTTLENECK, a, 0);
        for (int b = a + 1; b < platform->node_count; b++) {
            double there = tally->pair_bytes[a * platform->node_count + b];
            double back = tally->pair_bytes[b * platform->node_count + a];
            double bytes =
                platform->duplex && !tally->paper_model ? fmax(there, back) : there + back;
            double seconds = consider(tally, bytes, mapper_bandwidth(platform, a, b),
                                      MAPPER_LINK_BOTTLENECK, a, b);
            if (bytes > 0)
                result->links[result->link_count++] = (mapper_link_load){a, b, bytes, seconds};
        }
    }
}

/* How much of a name to print: a long one is cut between characters. */
static int shown(const char *name)
{
    int length = (int)strnlen(name, 120);
    while (length > 0 && (name[length] & 0xc0) == 0x80)
        length--;
    return length;
}

static void put_in_words(const tally *tally, mapper_bottleneck *bottleneck)
{
    static const char *const kinds[] = {"none", "task ", "node ", "link ", "nic "};
    const char *first = "", *second = "";
    if (bottleneck->kind == MAPPER_TASK_BOTTLENECK)
        first = tally->graph->tasks[bottleneck->which].name;
    else if (bottleneck->kind != MAPPER_NO_BOTTLENECK)
        first = tally->platform->nodes[bottleneck->which].name;
    if (bottleneck->kind == MAPPER_LINK_BOTTLENECK)
        second = tally->platform->nodes[bottleneck->other].name;
    snprintf(bottleneck->words, sizeof bottleneck->words, "%s%.*s%s%.*s", kinds[bottleneck->kind],
             shown(first), first, *second ? "-" : "", shown(second), second);
}

static int busiest_first(const void *left, const void *right)
{
    const mapper_link_load *x = left, *y = right;
    if (x->busy != y->busy)
        return x->busy > y->busy ? -1 : 1;
    return x->a != y->a ? x->a - y->a : x->b - y->b;
}

static double share(double seconds, double period)
{
    return seconds <= 0 ? 0 : seconds < period ? seconds / period : 1;
}

static void conclude(tally *tally, double least_period)
{
    mapper_evaluation *result = tally->result;
    result->throughput = tally->period > 0 ? 1 / tally->period : INFINITY;
    result->bound = least_period > 0 ? 1 / least_period : INFINITY;
    if (fabs(least_period - tally->period) < 1e-9 * least_period) /* equal but for rounding */
        result->bound = result->throughput;
    put_in_words(tally, &result->bottleneck);
    qsort(result->links, (size_t)result->link_count, sizeof *result->links, busiest_first);
    for (int i = 0; i < result->link_count; i++)
        result->links[i].busy = share(result->links[i].busy, tally->period);
    for (int node = 0; node < tally->platform->node_count; node++) {
        result->nodes[node].busy = share(result->nodes[node].busy, tally->period);
        result->nodes[node].nic_busy = share(result->nodes[node].nic_busy, tally->period);
    }
}

int mapper_evaluate(const mapper_graph *graph, const mapper_platform *platform, bool paper_model,
                    const int *placement, mapper_evaluation *evaluation, weir_error *error)
{
    size_t pairs = (size_t)platform->node_count * platform->node_count;
    mapper_pool *scratch = mapper_pool_new();
    tally tally = {graph, platform, paper_model, placement, .result = evaluation};
    *evaluation = (mapper_evaluation){.pool = mapper_pool_new()};
    MAPPER_ARRAY(evaluation->pool, evaluation->nodes, platform->node_count);
    MAPPER_ARRAY(evaluation->pool, evaluation->links, pairs / 2);
    MAPPER_ARRAY(scratch, tally.task_seconds, graph->task_count);
    MAPPER_ARRAY(scratch, tally.pair_bytes, pairs);
    throughput_problem problem;
    bool ready = throughput_problem_init(&problem, scratch, graph, platform, paper_model) &&
                 !mapper_pool_failed(evaluation->pool);
    if (ready) {
        add_tasks(&tally);
        add_streams(&tally);
        find_bottleneck(&tally);
        conclude(&tally, problem.least_period);
    } else {
        mapper_evaluation_free(evaluation);
    }
    mapper_pool_free(scratch);
    return ready ? WEIR_OK : base_no_memory(error);
}

void mapper_evaluation_free(mapper_evaluation *evaluation)
{
    mapper_pool_free(evaluation->pool);
    *evaluation = (mapper_evaluation){0};
}
