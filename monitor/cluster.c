#include "monitor/cluster.h"

#include "base/clock.h"
#include "base/error.h"

#include <math.h>
#include <stdlib.h>

static const double SATURATED = 0.85;    /* the share of the time that a limit is in use */
static const double LEAST_SECONDS = 0.1; /* in which bursts and time slices even out */
static const double LEAST_SHARE = 0.02;
static const double POLLING = 0.03; /* of a core, which a conductor may use with little to send */
static const double SAME_SPEED = 1.1;

int monitor_cluster_create(struct monitor_cluster *cluster, int ranks, weir_error *error)
{
    *cluster = (struct monitor_cluster){.rank_count = ranks};
    cluster->ranks = calloc(ranks, sizeof *cluster->ranks);
    cluster->links = calloc(monitor_link_count(cluster->rank_count) + 1, sizeof *cluster->links);
    if (!cluster->ranks || !cluster->links) {
        monitor_cluster_free(cluster);
        return base_no_memory(error);
    }
    for (int i = 0; i < ranks; i++)
        cluster->ranks[i] = (struct monitor_rank){
            .workers = 1, .core_group = i, .group_cores = 1, .speed = 1, .share = 1};
    return WEIR_OK;
}

void monitor_cluster_free(struct monitor_cluster *cluster)
{
    free(cluster->ranks);
    free(cluster->links);
    *cluster = (struct monitor_cluster){0};
}

static double faded(double amount, double kept)
{
    return amount > 1e-12 ? amount * kept : 0;
}

void monitor_cluster_begin_round(struct monitor_cluster *cluster, double seconds, double memory)
{
    double kept = exp(-seconds / memory);
    cluster->seconds = cluster->seconds * kept + seconds;
    cluster->elapsed += seconds;
    for (int i = 0; i < cluster->rank_count; i++) {
        struct monitor_rank *rank = &cluster->ranks[i];
        rank->late_share +=
            (rank->share - rank->late_share) * fmin(4 * seconds / cluster->elapsed, 1);
        struct monitor_usage *was = &rank->recent;
        *was = (struct monitor_usage){faded(was->seconds, kept), faded(was->busy, kept),
                                      faded(was->lost, kept),    faded(was->conductor, kept),
                                      faded(was->idle, kept),    faded(was->held, kept),
                                      faded(was->bytes, kept)};
    }
    for (int i = 0; i < monitor_link_count(cluster->rank_count); i++) {
        struct monitor_link *link = &cluster->links[i];
        link->round_rate = link->round_backlog = 0;
        link->bytes = faded(link->bytes, kept);
        link->backlogged = faded(link->backlogged, kept);
        link->full_bytes = faded(link->full_bytes, kept);
        link->full_seconds = faded(link->full_seconds, kept);
    }
}

void monitor_cluster_add(struct monitor_cluster *cluster, const struct monitor_sample *sample)
{
    const struct monitor_rank_sample *counts = sample->rank;
    struct monitor_rank *rank = &cluster->ranks[counts->rank];
    double elapsed = fmax((double)counts->elapsed, 1);
    rank->sources_left = (int)counts->sources_left;
    rank->recent.seconds += elapsed / BASE_SECOND;
    rank->recent.busy += (double)counts->busy / BASE_SECOND;
    rank->recent.lost += (double)counts->lost / BASE_SECOND;
    rank->recent.conductor += (double)counts->conductor / BASE_SECOND;
    rank->recent.idle += (double)counts->idle / BASE_SECOND;
    rank->recent.held += (double)counts->held / BASE_SECOND;
    for (size_t i = 0; i < counts->peer_count; i++) {
        const struct monitor_peer_sample *peer = &sample->peers[i];
        struct monitor_link *link = monitor_link(cluster, (int)counts->rank, (int)peer->peer);
        rank->recent.bytes += (double)peer->bytes_sent + (double)peer->bytes_received;
        link->round_rate += (double)peer->bytes_received * BASE_SECOND / elapsed;
        link->round_backlog = fmax(link->round_backlog, (double)peer->backlogged / elapsed);
    }
}

/* A full link shows its bandwidth. Any other shows only that it has at least as much as it carries,
 * and somewhat more if nothing waits for it, which lets it recover from a bad spell. */
static void correct_link(struct monitor_link *link, double round, double seconds)
{
    link->bytes += link->round_rate * round;
    link->backlogged += link->round_backlog * round;
    if (link->round_backlog >= SATURATED) {
        link->full_bytes += link->round_rate * round;
        link->full_seconds += round;
    }
    double rate = link->bytes / seconds;
    if (link->full_seconds >= fmax(seconds / 2, LEAST_SECONDS) && link->full_bytes > 0)
        link->bandwidth = link->full_bytes / link->full_seconds;
    else if (seconds >= LEAST_SECONDS && link->probed > 0)
        link->bandwidth = fmax(link->bandwidth, rate);
    if (link->backlogged < seconds / 4)
        link->bandwidth = fmax(link->bandwidth, fmin(link->probed, 1.25 * rate));
}

/* A conductor that does little is mostly polling, as is one beside idle workers unless it does a
 * great deal. That says only that a byte costs no more. */
static void correct_conductor(struct monitor_rank *rank)
{
    double used = rank->recent.conductor / rank->recent.seconds;
    double rate = rank->recent.bytes / rank->recent.seconds;
    bool working = rank->recent.busy > SATURATED * rank->workers * rank->recent.seconds;
    if (used > (working ? 4 * POLLING : 0.4) && rate > 1e6)
        rank->byte_cost = (used - POLLING) / rate;
    else if (rate * rank->byte_cost > used)
        rank->byte_cost = used / rate;
    rank->overhead = fmax(used - rate * rank->byte_cost, 0);
}

/* Only workers that are always busy show their share. One that often sleeps is favoured when it
 * wakes, and taking that for its share would draw back the work that had just been moved away. So
 * then the share rises only as far as the cores are seen to be idle. */
static void correct_share(struct monitor_cluster *cluster, int first)
{
    const struct monitor_rank *leader = &cluster->ranks[first];
    double wanted = 0, obtained = 0, workers = 0, cores = leader->group_cores;
    for (int i = first; i < cluster->rank_count; i++) {
        const struct monitor_rank *rank = &cluster->ranks[i];
        const struct monitor_usage *usage = &rank->recent;
        if (rank->core_group != first || usage->seconds == 0)
            continue;
        workers += rank->workers;
        wanted += usage->busy / usage->seconds;
        obtained += (usage->busy - usage->lost) / usage->seconds;
        obtained += rank->has_spare_core ? 0 : usage->conductor / usage->seconds;
    }
    cores = fmin(cores, workers);
    double share = leader->share;
    if (wanted >= SATURATED * cores)
        share = obtained / fmin(wanted, cores);
    else if (wanted >= 0.1)
        share = fmin(share, obtained / wanted);
    share = fmax(share, (obtained + leader->recent.idle / leader->recent.seconds) / cores);
    for (int i = first; i < cluster->rank_count; i++)
        if (cluster->ranks[i].core_group == first)
            cluster->ranks[i].share = fmin(fmax(share, LEAST_SHARE), 1);
}

void monitor_cluster_correct(struct monitor_cluster *cluster, double seconds)
{
    for (int i = 0; i < monitor_link_count(cluster->rank_count); i++)
        correct_link(&cluster->links[i], seconds, cluster->seconds);
    for (int i = 0; i < cluster->rank_count; i++) {
        struct monitor_rank *rank = &cluster->ranks[i];
        if (rank->recent.seconds >= LEAST_SECONDS)
            correct_conductor(rank);
        if (rank->recent.seconds >= LEAST_SECONDS / 4 && rank->core_group == i && rank->workers > 0)
            correct_share(cluster, i);
    }
}

/* How much faster than was thought `rank` has been for the tasks that came to it, or that left it
 * for rank 0. */
static double surprise(const struct monitor_counters *counters, int rank)
{
    enum { ENOUGH_RECORDS = 32 };
    double elsewhere = 0, there = 0, records = 0;
    for (int i = 0; i < counters->task_count; i++) {
        const struct monitor_task *task = &counters->tasks[i];
        bool came = task->visit.to == rank, left = task->visit.to == 0 && task->visit.from == rank;
        if (task->visit.expected == 0 || !(came || left))
            continue;
        double expected = task->visit.expected * task->visit.records;
        elsewhere += came ? expected : task->visit.work;
        there += came ? task->visit.work : expected;
        records += task->visit.records;
    }
    bool enough = records >= ENOUGH_RECORDS && fmin(elsewhere, there) >= LEAST_SECONDS / 5;
    return enough ? elsewhere / there : 1;
}

void monitor_learn_speeds(struct monitor_cluster *cluster, struct monitor_counters *counters)
{
    for (int rank = 1; rank < cluster->rank_count; rank++) {
        double factor = surprise(counters, rank);
        if (factor < SAME_SPEED && factor > 1 / SAME_SPEED)
            continue;
        cluster->ranks[rank].speed *= factor;
        for (int i = 0; i < counters->task_count; i++) {
            struct monitor_task *task = &counters->tasks[i];
            if (task->rank != rank)
                continue;
            /* A newcomer's past was measured elsewhere, so it is replaced and not scaled. */
            bool came = task->visit.to == rank && task->visit.records > 0;
            for (int span = 0; span < MONITOR_WHOLE; span++)
                task->work[span] =
                    factor * (came ? task->records[span] * task->visit.work / task->visit.records
                                   : task->work[span]);
        }
    }
    for (int i = 0; i < counters->task_count; i++)
        counters->tasks[i].visit.expected = counters->tasks[i].visit.records = 0;
}
