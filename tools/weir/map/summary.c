/* The result in words, for the person at the terminal. */
#include "base/number.h"
#include "tools/weir/map/job.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { BAR_WIDTH = 20, LINKS_SHOWN = 5, WIDEST_NAME = 40 };

double map_gap(const map_job *job)
{
    if (job->optimal)
        return 0;
    return map_is_cut(job) ? 1 - job->limit / job->cut.cost
                           : 1 - job->evaluation.throughput / job->evaluation.bound;
}

static base_numeral rounded(double value)
{
    return value >= 1000 && value < 1e18 ? base_format_fixed(value, 0)
                                         : base_format_number(value, 4);
}

/* Names come from files, and must not steer the terminal. */
static void print_name(const char *name)
{
    for (; *name; name++)
        fputc((unsigned char)*name < ' ' || *name == 0x7f ? '?' : *name, stderr);
}

static int width_of(const char *name)
{
    int width = 0;
    for (; *name; name++)
        width += (*name & 0xc0) != 0x80;
    return width;
}

/* One node's name, or two for a link, and a bar for its load. */
static void start_row(const map_job *job, int node, int other, double share)
{
    const mapper_node *nodes = job->platform.nodes;
    int widest = 0, used = width_of(nodes[node].name);
    for (int i = 0; i < job->platform.node_count && i < MAPPER_MOST_NODES; i++)
        widest = (int)fmin(fmax(widest, width_of(nodes[i].name)), WIDEST_NAME);
    fputs(other < 0 ? "  node " : "  link ", stderr);
    print_name(nodes[node].name);
    if (other >= 0) {
        fputc('-', stderr);
        print_name(nodes[other].name);
        used += 1 + width_of(nodes[other].name);
    }
    char bar[BAR_WIDTH + 1] = "";
    memset(bar, '.', BAR_WIDTH);
    memset(bar, '#', (size_t)lround(fmin(share, 1) * BAR_WIDTH));
    fprintf(stderr, "%*s  %s %3ld%%  ", (int)fmax(2 * widest + 1 - used, 0), "", bar,
            lround(100 * share));
}

static void print_throughput_loads(const map_job *job)
{
    const mapper_evaluation *result = &job->evaluation;
    for (int node = 0; node < job->platform.node_count; node++) {
        const mapper_node_load *load = &result->nodes[node];
        start_row(job, node, -1, load->busy);
        fprintf(stderr, "%d task%s, %s an input", load->tasks, load->tasks == 1 ? "" : "s",
                base_format_time(load->task_seconds).text);
        if (load->send_seconds > 0)
            fprintf(stderr, " and %s of sending%s", base_format_time(load->send_seconds).text,
                    job->platform.nodes[node].receive_seconds_per_byte > 0 ? " and receiving" : "");
        if (load->nic_busy > 0)
            fprintf(stderr, "; NIC %ld%%", lround(100 * load->nic_busy));
        fputc('\n', stderr);
    }
    for (int i = 0; i < result->link_count && i < LINKS_SHOWN; i++) {
        const mapper_link_load *link = &result->links[i];
        start_row(job, link->a, link->b, link->busy);
        fprintf(stderr, "%s an input\n", base_format_size(link->bytes).text);
    }
    if (result->link_count > LINKS_SHOWN)
        fprintf(stderr, "  (the busiest of %d links in use)\n", result->link_count);
}

static void print_cut_loads(const map_job *job)
{
    for (int node = 0; node < job->platform.node_count && node < MAPPER_MOST_NODES; node++) {
        double capacity = job->platform.nodes[node].capacity;
        start_row(job, node, -1, capacity > 0 ? job->demands[node] / capacity : 0);
        fprintf(stderr, "%s of %s\n", rounded(job->demands[node]).text,
                isinf(capacity) ? "no limit" : rounded(capacity).text);
    }
}

static void print_throughput(const mapper_evaluation *result)
{
    if (isinf(result->throughput)) {
        fputs("throughput without limit: nothing takes any time", stderr);
        return;
    }
    fprintf(stderr,
            "throughput %s inputs/s, of at most %s; bottleneck: ", rounded(result->throughput).text,
            rounded(result->bound).text);
    print_name(result->bottleneck.words);
}

static void print_cut(const map_job *job)
{
    int used = 0;
    for (int node = 0; node < job->platform.node_count; node++)
        used += job->demands[node] > 0;
    fprintf(stderr, "cut %s, with demand on %d of %d nodes", rounded(job->cut.cost).text, used,
            job->platform.node_count);
    if (job->request.parts)
        fprintf(stderr, "; imbalance %s%%", base_format_fixed(100 * job->imbalance, 1).text);
}

void map_summarise(const map_job *job)
{
    if (map_is_cut(job))
        print_cut(job);
    else
        print_throughput(&job->evaluation);
    if (job->request.from)
        fprintf(stderr, "; moved %d of %d tasks", job->moved, job->graph.task_count);
    if (job->optimal)
        fputs("; proved optimal", stderr);
    else if (job->request.exact)
        fprintf(stderr, "; not proved optimal in time, gap %s%%",
                base_format_number(100 * map_gap(job), 3).text);
    fputc('\n', stderr);
    if (job->request.loads)
        (map_is_cut(job) ? print_cut_loads : print_throughput_loads)(job);
}
