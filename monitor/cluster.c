#include "monitor/cluster.h"

#include "base/clock.h"
#include "base/error.h"

#include <math.h>
#include <stdlib.h>

static const double SATURATED = 0.85;      /* the share of the time that a limit is in use */
static const double LEAST_SECONDS = 0.1;   /* in which bursts and time slices even out */
static const double SHORTEST_LOOK = 0.025; /* seconds that show what a busy thread gets */
static const double BURST = 256 << 10; /* bytes that may arrive at once, whatever the bandwidth */
static const double LEAST_SHARE = 0.02;
static const double POLLING = 0.03;  /* of a core, which a conductor may use with little to send */
static const double HEAVY = 0.12;    /* of a core: one that takes more is busy with bytes */
static const double HELD_BACK = 0.1; /* of its time, for which a source waits */

int monitor_cluster_create(struct monitor_cluster *cluster, int ranks, weir_error *error)
{
    *cluster = (struct monitor_cluster){.rank_count = ranks, .duplex = true};
    cluster->ranks = calloc(ranks, sizeof *cluster->ranks);
    cluster->links = calloc(monitor_link_count(cluster->rank_count) + 1, sizeof *cluster->links);
    if (!cluster->ranks || !cluster->links) {
        monitor_cluster_free(cluster);
        return base_no_memory(error);
    }
    for (int i = 0; i < ranks; i++)
        cluster->ranks[i] = (struct monitor_rank){
            .workers = 1, .core_group = i, .group_cores = 1, .speed = 1, .share = 1};
    for (int i = 0; i < monitor_link_count(ranks); i++)
        cluster->links[i].cost = 1;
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

static void fade_all(struct monitor_cluster *cluster, double kept)
{
    cluster->seconds *= kept;
    for (int i = 0; i < cluster->rank_count; i++) {
        struct monitor_rank *rank = &cluster->ranks[i];
        struct monitor_usage *was = &rank->recent;
        *was = (struct monitor_usage){faded(was->seconds, kept), faded(was->busy, kept),
                                      faded(was->lost, kept),    faded(was->conductor, kept),
                                      faded(was->idle, kept),    faded(was->held, kept),
                                      faded(was->bytes, kept)};
    }
    for (int i = 0; i < monitor_link_count(cluster->rank_count); i++) {
        struct monitor_link *link = &cluster->links[i];
        link->round_rate = link->round_backlog = link->queued = link->queued_bytes = 0;
        link->bytes = faded(link->bytes, kept);
        link->backlogged = faded(link->backlogged, kept);
        link->full_bytes = faded(link->full_bytes, kept);
        link->full_seconds = faded(link->full_seconds, kept);
    }
}

void monitor_cluster_begin_round(struct monitor_cluster *cluster, double seconds, double memory)
{
    fade_all(cluster, exp(-seconds / memory));
    cluster->seconds += cluster->last_round = seconds;
    cluster->elapsed += seconds;
    for (struct monitor_rank *rank = cluster->ranks; rank < cluster->ranks + cluster->rank_count;
         rank++)
        rank->late_share +=
            (rank->share - rank->late_share) * fmin(4 * seconds / cluster->elapsed, 1);
}

void monitor_cluster_forget(struct monitor_cluster *cluster)
{
    fade_all(cluster, cluster->last_round / cluster->seconds);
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
        double rate = (double)peer->bytes_received * BASE_SECOND / elapsed;
        link->round_rate = cluster->duplex ? fmax(link->round_rate, rate) : link->round_rate + rate;
        link->round_backlog = fmax(link->round_backlog, (double)peer->backlogged / elapsed);
        if ((double)peer->queued / BASE_SECOND > link->queued) {
            link->queued = (double)peer->queued / BASE_SECOND;
            link->queued_bytes = (double)peer->queued_bytes;
        }
    }
}

/* Batches also queue while TCP gets up to speed, so only a queue that lasts longer counts. */
static bool has_standing_queue(struct monitor_link *link, double round)
{
    double ramp = MONITOR_RAMP_ROUND_TRIPS * 2 * link->latency;
    link->queue_age += 2 * link->queued - round;
    link->queue_age = fmin(fmax(link->queue_age, 0), ramp + LEAST_SECONDS);
    return link->queue_age > ramp;
}

/* A full link shows its bandwidth. Any other shows only that it has at least as much as it carries,
 * and somewhat more if nothing waits for it, which lets it recover from a bad spell. */
static void correct_link(const struct monitor_cluster *cluster, struct monitor_link *link,
                         double round)
{
    double seconds = cluster->seconds;
    double queued = has_standing_queue(link, round) ? link->queued : 0;
    link->bytes += link->round_rate * round;
    link->backlogged += fmax(link->round_backlog * round, queued);
    if (link->round_backlog >= SATURATED) {
        link->full_bytes += link->round_rate * round;
        link->full_seconds += round;
    } else if (queued > 0) {
        link->full_bytes += link->queued_bytes;
        link->full_seconds += queued;
    }
    double rate = link->bytes / seconds;
    if (link->full_seconds >= fmax(seconds / 2, LEAST_SECONDS) && link->full_bytes > 0)
        link->bandwidth = link->full_bytes / link->full_seconds;
    else if (seconds >= LEAST_SECONDS && link->probed > 0)
        link->bandwidth = fmax(link->bandwidth, (link->bytes - BURST) / seconds);
    if (link->backlogged < seconds / 4)
        link->bandwidth = fmax(link->bandwidth, fmin(link->probed, 1.25 * rate));
}

static bool is_slow_and_unused(const struct monitor_cluster *cluster,
                               const struct monitor_link *link)
{
    return link->bandwidth < SATURATED * link->probed && link->backlogged < cluster->seconds / 4;
}

bool monitor_has_slow_link(const struct monitor_cluster *cluster)
{
    for (int i = 0; i < monitor_link_count(cluster->rank_count); i++)
        if (is_slow_and_unused(cluster, &cluster->links[i]))
            return true;
    return false;
}

void monitor_retry_links(struct monitor_cluster *cluster)
{
    for (int i = 0; i < monitor_link_count(cluster->rank_count); i++)
        if (is_slow_and_unused(cluster, &cluster->links[i]))
            cluster->links[i].bandwidth = cluster->links[i].probed;
}

bool monitor_holds_sources(const struct monitor_cluster *cluster)
{
    for (int i = 0; i < cluster->rank_count; i++)
        if (cluster->ranks[i].recent.held > HELD_BACK * cluster->ranks[i].recent.seconds)
            return true;
    return false;
}

bool monitor_is_burdened(const struct monitor_rank *rank)
{
    return !rank->has_spare_core && rank->recent.seconds >= SHORTEST_LOOK &&
           rank->recent.conductor > HEAVY * rank->recent.seconds;
}

/* A conductor that does little is mostly polling, as is one beside idle workers unless it does a
 * great deal. That says only that a byte costs no more. */
static void correct_conductor(struct monitor_rank *rank)
{
    double used = rank->recent.conductor / rank->recent.seconds;
    double rate = rank->recent.bytes / rank->recent.seconds;
    bool working = rank->recent.busy > SATURATED * rank->workers * rank->recent.seconds;
    if (used > (working ? HEAVY : 0.4) && rate > 1e6)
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
        correct_link(cluster, &cluster->links[i], seconds);
    for (int i = 0; i < cluster->rank_count; i++) {
        struct monitor_rank *rank = &cluster->ranks[i];
        if (rank->recent.seconds >= LEAST_SECONDS || monitor_is_burdened(rank))
            correct_conductor(rank);
        if (rank->recent.seconds >= SHORTEST_LOOK && rank->core_group == i && rank->workers > 0)
            correct_share(cluster, i);
    }
}
