/* Decides which links to measure, and infers the others.
 *
 * In a *meeting* two hosts measure their link, and neither does anything else. Each host has a few
 * meetings, and then times its round trip to all the others. With those that are near, further
 * meetings are quick. Those that are far are *screened*: their links are all measured at once. */
#include "transport/probe.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "transport/gauge.h"
#include "transport/state.h"

/* In round 0 each host measures itself; in the others it meets one other host. */
enum { FIRST_MEETINGS = 5, MOST_MEETINGS = 15, ROUNDS = 1 + MOST_MEETINGS };

/* Timing a pair takes little, but leaves a connection open. */
enum { MOST_TIMED_HOSTS = 64 };

/* Seconds one way. A meeting takes about 15 round trips, so the further meetings with hosts that
 * are nearer than this add less than two seconds. */
static const double FAR = 0.006;

/* TCP shares out a common link only roughly evenly. One that gets less than this part of its share
 * has a limit of its own. */
static const double UNEVEN = 0.5;

struct introduction {
    struct transport_probe_rank rank;
    bool apart;
};

struct readings {
    struct gauge_reading of_round[ROUNDS];
    /* For earlier hosts that it had no first meeting with. The rate is that in the screening. */
    struct timing {
        float latency, rate;
    } from[MOST_TIMED_HOSTS];
};

struct host {
    int first, second; /* ranks; -1 if there is no second */
    double inside, best_link, best_far_link;
    double inside_latency, worst_latency;
    double screened, screened_rate; /* the number of its links that were, and their total rate */
    double bytes, send_seconds, receive_seconds;
};

struct survey {
    struct transport_probe *probe;
    struct introduction *introductions;
    struct readings *readings;
    struct host *hosts;
    int rounds;
};

static void find_hosts(struct survey *survey)
{
    struct transport_probe *probe = survey->probe;
    bool apart = false;
    for (int rank = 0; rank < probe->rank_count; rank++)
        apart |= survey->introductions[rank].apart;
    for (int rank = 0; rank < probe->rank_count; rank++) {
        struct transport_probe_rank *found = &probe->ranks[rank];
        *found = survey->introductions[rank].rank;
        found->host_name[sizeof found->host_name - 1] = '\0';
        int host = apart ? probe->host_count : 0;
        while (host < probe->host_count &&
               strcmp(probe->ranks[survey->hosts[host].first].host_name, found->host_name) != 0)
            host++;
        if (host == probe->host_count)
            survey->hosts[probe->host_count++] = (struct host){.first = rank, .second = -1};
        else if (survey->hosts[host].second < 0)
            survey->hosts[host].second = rank;
        found->host = host;
    }
}

/* The rounds of a full round-robin tournament. Odd; an even number of hosts leaves one in the
 * centre of the circle. */
static int circle_of(int hosts)
{
    return (hosts - 1) | 1;
}

/* The first meetings are spread evenly over the tournament, and the others fill the gaps. */
static int pivot_of(int meeting, int circle)
{
    if (circle <= FIRST_MEETINGS)
        return meeting;
    if (meeting < FIRST_MEETINGS)
        return meeting * circle / FIRST_MEETINGS;
    int pivot = meeting - FIRST_MEETINGS;
    for (int first = 0; first < FIRST_MEETINGS; first++)
        pivot += first * circle / FIRST_MEETINGS <= pivot;
    return pivot;
}

/* Returns -1 for a bye. */
static int opponent(int host, int hosts, int meeting)
{
    int circle = circle_of(hosts);
    if (meeting >= circle)
        return -1;
    int pivot = pivot_of(meeting, circle);
    int other = host == circle  ? pivot
                : host == pivot ? circle
                                : (2 * pivot + circle - host) % circle;
    return other < hosts ? other : -1;
}

static struct timing timing_of(const struct survey *survey, int a, int b)
{
    return survey->readings[survey->hosts[a > b ? a : b].first].from[a > b ? b : a];
}

/* The rank that `rank` measures a link with, or -1. */
static int partner(const struct survey *survey, int rank, int round)
{
    int index = survey->probe->ranks[rank].host;
    const struct host *host = &survey->hosts[index];
    if (round == 0)
        return rank == host->first ? host->second : rank == host->second ? host->first : -1;
    int other = rank == host->first ? opponent(index, survey->probe->host_count, round - 1) : -1;
    if (other < 0 || (round > FIRST_MEETINGS && timing_of(survey, index, other).latency > FAR))
        return -1;
    return survey->hosts[other].first;
}

static void add_link(struct survey *survey, int sender, int receiver, int round)
{
    const struct gauge_reading *sent = &survey->readings[sender].of_round[round];
    const struct gauge_reading *received = &survey->readings[receiver].of_round[round];
    survey->probe->pairs_measured++;
    for (int end = 0; end < 2; end++) {
        struct host *host = &survey->hosts[survey->probe->ranks[end ? receiver : sender].host];
        double *bandwidth = round == 0 ? &host->inside : &host->best_link;
        *bandwidth = fmax(*bandwidth, received->bandwidth);
        double *latency = round == 0 ? &host->inside_latency : &host->worst_latency;
        *latency = fmax(*latency, received->latency);
        if (round > 0 && received->latency > FAR)
            host->best_far_link = fmax(host->best_far_link, received->bandwidth);
        if (round > 0 || survey->probe->host_count == 1) {
            host->bytes += received->bytes;
            host->send_seconds += sent->cpu_seconds;
            host->receive_seconds += received->cpu_seconds;
        }
    }
}

static void sum_up(struct survey *survey, int first_round)
{
    struct transport_probe *probe = survey->probe;
    for (int rank = 0; rank < probe->rank_count; rank++)
        for (int round = first_round; round < survey->rounds; round++)
            if (partner(survey, rank, round) > rank)
                add_link(survey, rank, partner(survey, rank, round), round);
    for (int rank = 0; rank < probe->rank_count; rank++) {
        const struct host *host = &survey->hosts[probe->ranks[rank].host];
        probe->ranks[rank].send_cost = host->send_seconds / fmax(host->bytes, 1);
        probe->ranks[rank].receive_cost = host->receive_seconds / fmax(host->bytes, 1);
    }
}

/* Returns 0 if two hosts have not met. */
static int round_of(const struct survey *survey, const struct host *a, const struct host *b)
{
    for (int round = 1; round < survey->rounds; round++)
        if (partner(survey, a->first, round) == b->first)
            return round;
    return 0;
}

static void sum_up_screening(struct survey *survey)
{
    for (int a = 0; a < survey->probe->host_count; a++) {
        struct host *host = &survey->hosts[a];
        for (int b = 0; b < survey->probe->host_count; b++) {
            double rate = timing_of(survey, a, b).rate;
            host->screened += rate > 0;
            host->screened_rate += rate;
            survey->probe->pairs_measured += rate > 0 && b < a;
        }
    }
}

/* What each link should get in the screening, even if all pass through one card. */
static double share_of(const struct host *host, double usual)
{
    return fmax(usual, host->screened_rate) / host->screened;
}

/* A link that got its share may have been held back by the others at one of its ends. So it is
 * taken to be like those that were measured alone, unless that is more than all of them together
 * got. */
static double screened_bandwidth(const struct host *a, const struct host *b, double rate)
{
    double usual = fmin(fmax(a->best_far_link, b->best_far_link), fmin(a->best_link, b->best_link));
    if (rate < UNEVEN * fmin(share_of(a, usual), share_of(b, usual)))
        return rate;
    return fmin(fmax(rate, usual), rate * fmax(a->screened, b->screened));
}

static struct gauge_reading link_between(const struct survey *survey, const struct host *a,
                                         const struct host *b)
{
    if (a == b)
        return (struct gauge_reading){.bandwidth = a->inside, .latency = a->inside_latency};
    int round = round_of(survey, a, b);
    if (round)
        return survey->readings[a > b ? a->first : b->first].of_round[round];
    struct timing timing =
        survey->probe->host_count <= MOST_TIMED_HOSTS
            ? timing_of(survey, (int)(a - survey->hosts), (int)(b - survey->hosts))
            : (struct timing){.latency = (float)fmax(a->worst_latency, b->worst_latency)};
    return (struct gauge_reading){.bandwidth = timing.rate > 0
                                                   ? screened_bandwidth(a, b, timing.rate)
                                                   : fmin(a->best_link, b->best_link),
                                  .latency = timing.latency};
}

static void fill_tables(struct survey *survey)
{
    struct transport_probe *probe = survey->probe;
    size_t ranks = probe->rank_count;
    for (size_t a = 0; a < ranks; a++) {
        const struct host *host = &survey->hosts[probe->ranks[a].host];
        for (size_t b = 0; b < a; b++) {
            struct gauge_reading link =
                link_between(survey, host, &survey->hosts[probe->ranks[b].host]);
            probe->bandwidth[a * ranks + b] = probe->bandwidth[b * ranks + a] = link.bandwidth;
            probe->latency[a * ranks + b] = probe->latency[b * ranks + a] = link.latency;
        }
    }
}

static int introduce(struct transport *transport, struct survey *survey, weir_error *error)
{
    struct introduction mine;
    memset(&mine, 0, sizeof mine); /* the padding travels too */
    mine.apart = transport->backend->apart && transport->backend->apart(transport->self);
    gethostname(mine.rank.host_name, sizeof mine.rank.host_name - 1);
    gauge_core(&mine.rank.speed, &mine.rank.share);
    if (transport_gather_all(transport, &mine, sizeof mine, survey->introductions, error))
        return WEIR_FAILED;
    find_hosts(survey);
    return WEIR_OK;
}

/* Rounds need no barrier between them: a host measures one link at a time in any case. */
static int measure_until(struct transport *transport, struct survey *survey, int rounds,
                         weir_error *error)
{
    struct readings mine = survey->readings[transport->rank];
    int first = survey->rounds;
    survey->rounds = rounds;
    for (int round = first; round < rounds; round++) {
        int peer = partner(survey, transport->rank, round);
        enum gauge_kind kind = round == 0 ? GAUGE_WITHIN_HOST : GAUGE_BETWEEN_HOSTS;
        if (peer >= 0 && gauge_links(transport, kind, &peer, 1, &mine.of_round[round], error))
            return WEIR_FAILED;
    }
    if (transport_gather_all(transport, &mine, sizeof mine, survey->readings, error))
        return WEIR_FAILED;
    sum_up(survey, first);
    return WEIR_OK;
}

/* Times the hosts that this one has not met, or screens those of them that are far. */
static int measure_at_once(struct transport *transport, struct survey *survey, bool screening,
                           weir_error *error)
{
    int hosts = survey->probe->host_count, own = survey->probe->ranks[transport->rank].host;
    int peers[MOST_TIMED_HOSTS];
    for (int i = 0; i < hosts; i++) {
        bool wanted = survey->hosts[own].first == transport->rank && i != own &&
                      !round_of(survey, &survey->hosts[own], &survey->hosts[i]) &&
                      (!screening || timing_of(survey, own, i).latency > FAR);
        peers[i] = wanted ? survey->hosts[i].first : -1;
    }
    struct gauge_reading found[MOST_TIMED_HOSTS];
    if (gauge_links(transport, screening ? GAUGE_BETWEEN_HOSTS : GAUGE_LATENCY_ONLY, peers, hosts,
                    found, error))
        return WEIR_FAILED;
    struct readings mine = survey->readings[transport->rank];
    for (int i = 0; i < own; i++) {
        if (screening)
            mine.from[i].rate = (float)found[i].bandwidth;
        else
            mine.from[i].latency = (float)found[i].latency;
    }
    return transport_gather_all(transport, &mine, sizeof mine, survey->readings, error);
}

static int measure_the_rest(struct transport *transport, struct survey *survey, weir_error *error)
{
    int hosts = survey->probe->host_count;
    if (circle_of(hosts) <= FIRST_MEETINGS || hosts > MOST_TIMED_HOSTS)
        return WEIR_OK;
    if (measure_at_once(transport, survey, false, error) ||
        (circle_of(hosts) <= MOST_MEETINGS && measure_until(transport, survey, ROUNDS, error)) ||
        measure_at_once(transport, survey, true, error))
        return WEIR_FAILED;
    sum_up_screening(survey);
    return WEIR_OK;
}

static int conduct(struct transport *transport, struct survey *survey, weir_error *error)
{
    if (introduce(transport, survey, error) ||
        measure_until(transport, survey, 1 + FIRST_MEETINGS, error) ||
        measure_the_rest(transport, survey, error))
        return WEIR_FAILED;
    if (transport->rank == 0)
        fill_tables(survey);
    return WEIR_OK;
}

int transport_probe(struct transport *transport, struct transport_probe *probe, weir_error *error)
{
    size_t ranks = transport->size;
    *probe = (struct transport_probe){
        .rank_count = transport->size,
        .ranks = calloc(ranks, sizeof *probe->ranks),
        .bandwidth = transport->rank == 0 ? calloc(ranks * ranks, sizeof(double)) : NULL,
        .latency = transport->rank == 0 ? calloc(ranks * ranks, sizeof(double)) : NULL,
    };
    struct survey survey = {probe, calloc(ranks, sizeof *survey.introductions),
                            calloc(ranks, sizeof *survey.readings),
                            calloc(ranks, sizeof *survey.hosts), 0};
    bool allocated = probe->ranks &&
                     ((probe->bandwidth && probe->latency) || transport->rank > 0) &&
                     survey.introductions && survey.readings && survey.hosts;
    int status = allocated ? conduct(transport, &survey, error) : base_no_memory(error);
    free(survey.introductions);
    free(survey.readings);
    free(survey.hosts);
    if (status) {
        transport->broken = true;
        transport_probe_free(probe);
    }
    return status;
}

void transport_probe_free(struct transport_probe *probe)
{
    free(probe->ranks);
    free(probe->bandwidth);
    free(probe->latency);
    *probe = (struct transport_probe){0};
}
