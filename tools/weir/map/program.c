#include "tools/weir/map/program.h"

#include "mapper/pool.h"

#include <float.h>
#include <math.h>

typedef struct builder {
    const map_job *job;
    const mapper_graph *graph;
    const mapper_platform *platform;
    int nodes;
    double unit, most;
    double *seconds; /* for each task and node */
    int *twins;      /* for each node, the number of earlier ones that it could swap with */

    /* Where each kind of row starts. The first rows place each task once, and those from `limits`
     * on keep a capacity or the period. */
    int sender_rows, receiver_rows, limits, nic_rows, link_rows, task_rows, row_count;
    int used_rows; /* equal parts each have a task */
    double *row_low, *row_high;

    /* The matrix, column by column. */
    int column_count, entry_count;
    int *starts, *rows;
    double *values, *high, *objective;
} builder;

static void add_entry(builder *builder, int row, double value)
{
    if (value != 0) {
        builder->rows[builder->entry_count] = row;
        builder->values[builder->entry_count++] = value;
    }
}

/* A column that is not `possible` is emptied, which keeps huge numbers out of the matrix. */
static void end_column(builder *builder, bool possible, double objective)
{
    int column = builder->column_count++;
    if (!possible)
        builder->entry_count = builder->starts[column];
    builder->high[column] = possible;
    builder->objective[column] = possible ? objective : 0;
    builder->starts[column + 1] = builder->entry_count;
}

/* Returns whether this load alone leaves the objective low enough. */
static bool add_time(builder *builder, int row, double load, double rate)
{
    double time = load <= 0 ? 0 : rate > 0 ? load / rate / builder->unit : INFINITY;
    add_entry(builder, row, time);
    return time <= builder->most;
}

static void add_task_column(builder *builder, int number, int node)
{
    const mapper_task *task = &builder->graph->tasks[number];
    const mapper_node *host = &builder->platform->nodes[node];
    /* Of nodes that could swap, the one with the lowest task comes first. */
    bool possible =
        task->pin == MAPPER_ANYWHERE ? builder->twins[node] <= number : task->pin == node;
    add_entry(builder, number, 1);
    for (int i = 0; i < builder->graph->stream_count; i++) {
        if (builder->graph->streams[i].from == number)
            add_entry(builder, builder->sender_rows + i * builder->nodes + node, -1);
        if (builder->graph->streams[i].to == number)
            add_entry(builder, builder->receiver_rows + i * builder->nodes + node, -1);
    }
    double seconds = builder->seconds[number * builder->nodes + node];
    if (map_is_cut(builder->job)) {
        add_entry(builder, builder->limits + node,
                  task->demand ? task->demand / host->capacity : 0);
        possible &= task->demand <= host->capacity;
        if (map_has_equal_parts(builder->job))
            add_entry(builder, builder->used_rows + node, 1);
    } else {
        possible &= add_time(builder, builder->limits + node, seconds, mapper_working_cores(host));
        if (!builder->job->request.options.paper_model)
            possible &= add_time(builder, builder->task_rows + number, seconds, 1);
    }
    end_column(builder, possible, 0);
}

static bool add_crossing(builder *builder, double bytes, int from, int to)
{
    const mapper_node *nodes = builder->platform->nodes;
    bool paper_model = builder->job->request.options.paper_model;
    bool duplex = builder->platform->duplex && !paper_model;
    int link = duplex || from < to ? from * builder->nodes + to : to * builder->nodes + from;
    bool possible = add_time(builder, builder->link_rows + link, bytes,
                             mapper_bandwidth(builder->platform, from, to));
    if (paper_model)
        return possible;
    if (mapper_working_cores(&nodes[from]) > 0)
        possible &=
            add_time(builder, builder->limits + from, bytes * nodes[from].send_seconds_per_byte,
                     mapper_working_cores(&nodes[from]));
    if (mapper_working_cores(&nodes[to]) > 0)
        possible &=
            add_time(builder, builder->limits + to, bytes * nodes[to].receive_seconds_per_byte,
                     mapper_working_cores(&nodes[to]));
    if (nodes[from].nic > 0)
        possible &= add_time(builder, builder->nic_rows + from, bytes, nodes[from].nic);
    if (nodes[to].nic > 0)
        possible &= add_time(builder, builder->nic_rows + to, bytes, nodes[to].nic);
    return possible;
}

static void add_stream_column(builder *builder, int stream, int from, int to)
{
    const mapper_platform *platform = builder->platform;
    double bytes = builder->graph->streams[stream].bytes;
    add_entry(builder, builder->sender_rows + stream * builder->nodes + from, 1);
    add_entry(builder, builder->receiver_rows + stream * builder->nodes + to, 1);
    if (from == to || bytes == 0) {
        end_column(builder, true, 0);
    } else if (map_is_cut(builder->job)) {
        double cost = bytes * mapper_link_cost(platform, from, to) / builder->unit;
        bool linked = !platform->bandwidth || mapper_bandwidth(platform, from, to) > 0;
        end_column(builder, linked && cost <= builder->most, cost);
    } else {
        end_column(builder, add_crossing(builder, bytes, from, to), 0);
    }
}

static void add_period_column(builder *builder)
{
    for (int row = builder->limits; row < builder->row_count; row++)
        add_entry(builder, row, -1);
    end_column(builder, true, 1);
    builder->high[builder->column_count - 1] = builder->most;
}

static bool could_swap(const builder *builder, int a, int b)
{
    const mapper_platform *platform = builder->platform;
    const mapper_node *x = &platform->nodes[a], *y = &platform->nodes[b];
    bool same = mapper_working_cores(x) == mapper_working_cores(y) && x->capacity == y->capacity &&
                x->nic == y->nic && x->send_seconds_per_byte == y->send_seconds_per_byte &&
                x->receive_seconds_per_byte == y->receive_seconds_per_byte;
    for (int c = 0; same && c < builder->nodes; c++)
        same = c == a || c == b ||
               (mapper_bandwidth(platform, a, c) == mapper_bandwidth(platform, b, c) &&
                mapper_link_cost(platform, a, c) == mapper_link_cost(platform, b, c));
    for (int task = 0; same && task < builder->graph->task_count; task++) {
        const double *seconds = builder->seconds + task * builder->nodes;
        int pin = builder->graph->tasks[task].pin;
        same = pin != a && pin != b && seconds[a] == seconds[b];
    }
    return same;
}

static void forbid_light_parts(builder *builder)
{
    double least = builder->job->least, capacity = builder->platform->nodes[0].capacity;
    for (int node = 0; node < builder->nodes; node++) {
        builder->row_low[builder->limits + node] = least > 0 ? least / capacity : 0;
        builder->row_low[builder->used_rows + node] = builder->graph->task_count >= builder->nodes;
        builder->row_high[builder->used_rows + node] =
            builder->graph->task_count >= builder->nodes ? DBL_MAX : 1;
    }
}

static void fill(builder *builder)
{
    const mapper_graph *graph = builder->graph;
    int nodes = builder->nodes;
    for (int i = 0; i < graph->task_count * nodes; i++)
        builder->seconds[i] =
            graph->tasks[i / nodes].seconds / builder->platform->nodes[i % nodes].speed;
    for (int i = 0; i < graph->timing_count; i++)
        builder->seconds[graph->timings[i].task * nodes + graph->timings[i].node] =
            graph->timings[i].seconds;
    for (int node = 0; node < nodes; node++)
        for (int earlier = node - 1; earlier >= 0 && !builder->twins[node]; earlier--)
            if (could_swap(builder, earlier, node))
                builder->twins[node] = builder->twins[earlier] + 1;

    for (int row = 0; row < builder->row_count; row++) {
        bool limit = row >= builder->limits;
        builder->row_high[row] = row < graph->task_count || (limit && map_is_cut(builder->job));
        builder->row_low[row] = limit ? -DBL_MAX : builder->row_high[row];
    }
    if (map_has_equal_parts(builder->job))
        forbid_light_parts(builder);
    for (int i = 0; i < graph->task_count * nodes; i++)
        add_task_column(builder, i / nodes, i % nodes);
    for (int i = 0; i < graph->stream_count * nodes * nodes; i++)
        add_stream_column(builder, i / nodes / nodes, i / nodes % nodes, i % nodes);
    if (!map_is_cut(builder->job))
        add_period_column(builder);
}

static void number_rows(builder *builder)
{
    int nodes = builder->nodes, stream_rows = builder->graph->stream_count * nodes;
    builder->sender_rows = builder->graph->task_count;
    builder->receiver_rows = builder->sender_rows + stream_rows;
    builder->limits = builder->receiver_rows + stream_rows;
    builder->row_count = builder->nic_rows = builder->limits + nodes;
    if (map_has_equal_parts(builder->job)) {
        builder->used_rows = builder->row_count;
        builder->row_count += nodes;
    } else if (!map_is_cut(builder->job)) {
        builder->link_rows = builder->nic_rows + nodes;
        builder->task_rows = builder->link_rows + nodes * nodes;
        builder->row_count = builder->task_rows + builder->graph->task_count;
    }
}

Cbc_Model *map_build_program(const map_solver *cbc, const map_job *job, double unit, double most)
{
    builder builder = {.job = job,
                       .graph = &job->graph,
                       .platform = &job->platform,
                       .nodes = job->platform.node_count,
                       .unit = unit,
                       .most = most};
    number_rows(&builder);
    size_t columns = (size_t)map_program_columns(job);
    size_t entries = 7 * columns + 2 * (size_t)builder.row_count;
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, builder.seconds, columns);
    MAPPER_ARRAY(pool, builder.twins, builder.nodes);
    MAPPER_ARRAY(pool, builder.row_low, builder.row_count);
    MAPPER_ARRAY(pool, builder.row_high, builder.row_count);
    MAPPER_ARRAY(pool, builder.starts, columns + 1);
    MAPPER_ARRAY(pool, builder.rows, entries);
    MAPPER_ARRAY(pool, builder.values, entries);
    MAPPER_ARRAY(pool, builder.high, columns);
    MAPPER_ARRAY(pool, builder.objective, columns);
    Cbc_Model *model = NULL;
    if (!mapper_pool_failed(pool)) {
        fill(&builder);
        model = cbc->newModel();
        cbc->loadProblem(model, builder.column_count, builder.row_count, builder.starts,
                         builder.rows, builder.values, NULL, builder.high, builder.objective,
                         builder.row_low, builder.row_high);
        for (int column = 0; column < job->graph.task_count * builder.nodes; column++)
            cbc->setInteger(model, column);
    }
    mapper_pool_free(pool);
    return model;
}
