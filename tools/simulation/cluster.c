#include "tools/simulation/cluster.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/number.h"

#include <inttypes.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DRIFT_TIME = 100 * BASE_MS }; /* for which a node keeps one speed */

struct rank {
    struct sim_node node;
    struct sim_thread *thread;
    bool over;
};

static struct {
    const struct sim_settings *settings;
    sim_rank_function *function;
    void *context;
    struct rank *ranks;
    int running;
    struct sim_event drift;
    char last_words[80];
} cluster;

struct sim_node *sim_node_of(int rank)
{
    return &cluster.ranks[rank].node;
}

static void end_rank(struct rank *rank)
{
    cluster.running -= !rank->over;
    rank->over = true;
}

void sim_kill(int rank)
{
    sim_node_kill(sim_node_of(rank));
    end_rank(&cluster.ranks[rank]);
}

static void *be_rank(void *argument)
{
    struct rank *rank = argument;
    cluster.function(rank->node.rank, sim_transport_of(rank->node.rank), cluster.context);
    end_rank(rank);
    return NULL;
}

static void drift(struct sim_event *event)
{
    for (int rank = 0; rank < cluster.settings->platform->node_count; rank++)
        sim_node_of(rank)->drift = sim_random_factor(cluster.settings->noise);
    sim_schedule(event, sim_now() + DRIFT_TIME);
}

static int check_platform(const mapper_platform *platform, weir_error *error)
{
    for (int a = 0; a < platform->node_count; a++) {
        const mapper_node *node = &platform->nodes[a];
        if (node->cores < 0.01 || node->cores > CPU_SETSIZE)
            return base_fail(error, "node \"%s\": a simulated node has from 0.01 to %d cores",
                             node->name, CPU_SETSIZE);
        if (node->speed < 1e-3 || node->speed > 1e3 ||
            node->send_seconds_per_byte + node->receive_seconds_per_byte > 1e-3 ||
            (node->nic > 0 && node->nic < 1))
            return base_fail(
                error, "node \"%s\": its speed, nic or cost of sending is too extreme to simulate",
                node->name);
        for (int b = 0; b < a; b++)
            if (mapper_bandwidth(platform, a, b) < 1 || mapper_latency(platform, a, b) > 3600)
                return base_fail(error,
                                 "nodes \"%s\" and \"%s\" need a bandwidth, and a latency of at "
                                 "most an hour: every rank talks to every other",
                                 platform->nodes[b].name, node->name);
    }
    return WEIR_OK;
}

static void name_seed(int number)
{
    if (write(STDERR_FILENO, cluster.last_words, strlen(cluster.last_words)) >= 0)
        raise(number);
}

static void start_ranks(void)
{
    const mapper_platform *platform = cluster.settings->platform;
    cluster.running = platform->node_count;
    cluster.ranks = sim_allocate(platform->node_count, sizeof *cluster.ranks);
    for (int i = 0; i < platform->node_count; i++) {
        struct rank *rank = &cluster.ranks[i];
        rank->node = (struct sim_node){.rank = i,
                                       .cores = platform->nodes[i].cores,
                                       .speed = platform->nodes[i].speed,
                                       .drift = 1,
                                       .clock_offset =
                                           (1000 + sim_random_below(1000000)) * (int64_t)BASE_MS};
        rank->thread = sim_thread_start(&rank->node, be_rank, rank);
    }
    cluster.drift = (struct sim_event){.happen = drift};
    if (cluster.settings->noise > 0)
        drift(&cluster.drift);
}

int sim_run(const struct sim_settings *settings, sim_rank_function *function, void *context,
            weir_error *error)
{
    if (check_platform(settings->platform, error))
        return WEIR_FAILED;
    cluster.settings = settings;
    cluster.function = function;
    cluster.context = context;
    snprintf(cluster.last_words, sizeof cluster.last_words,
             "the simulation crashed with seed %" PRIu64 "\n", settings->seed);
    struct sigaction crash = {.sa_handler = name_seed, .sa_flags = SA_RESETHAND}, before[2];
    sigaction(SIGABRT, &crash, &before[0]);
    sigaction(SIGSEGV, &crash, &before[1]);

    sim_agenda_reset(settings->seed);
    sim_threads_reset(settings->noise, settings->jitter);
    sim_network_open(settings->platform, settings->jitter);
    start_ranks();
    while (cluster.running && sim_step(settings->time_limit))
        ;

    for (int rank = 0; rank < settings->platform->node_count; rank++)
        sim_thread_join(cluster.ranks[rank].thread);
    free(cluster.ranks);
    sim_network_close();
    sigaction(SIGABRT, &before[0], NULL);
    sigaction(SIGSEGV, &before[1], NULL);
    return cluster.running
               ? base_fail(error, "the run had not ended after %s of virtual time",
                           base_format_time((double)settings->time_limit / BASE_SECOND).text)
               : WEIR_OK;
}
