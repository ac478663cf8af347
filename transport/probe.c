/* Decides which links to measure, and infers the others. */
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

/* A meeting takes about 15 round trips. Further ones are held only if they promise to add less
 * than two seconds, which is when no host's latencies in them would add up to more than this. */
static const double MOST_FURTHER_LATENCY = 0.065;

struct introduction {
    struct transport_probe_rank rank;
    bool apart;
};

struct readings {
    struct gauge_reading of_round[ROUNDS];
    float latency_to[MOST_TIMED_HOSTS]; /* for hosts that it has not met */
};

struct host {
    int first, second; /* ranks; -1 if there is no second */
    double inside, best_link;
    double inside_latency, worst_latency, total_latency;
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

/* The rank that `rank` measures a link with, or -1. */
static int partner(const struct survey *survey, int rank, int round)
{
    int index = survey->probe->ranks[rank].host;
    const struct host *host = &survey->hosts[index];
    if (round == 0)
        return rank == host->first ? host->second : rank == host->second ? host->first : -1;
    int other = rank == host->first ? opponent(index, survey->probe->host_count, round - 1) : -1;
    return other < 0 ? -1 : survey->hosts[other].first;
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
        host->total_latency += round == 0 ? 0 : received->latency;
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

static struct gauge_reading link_between(const struct survey *survey, const struct host *a,
                                         const struct host *b)
{
    if (a == b)
        return (struct gauge_reading){.bandwidth = a->inside, .latency = a->inside_latency};
    int round = round_of(survey, a, b);
    if (round)
        return survey->readings[a > b ? a->first : b->first].of_round[round];
    double latency = survey->probe->host_count <= MOST_TIMED_HOSTS
                         ? survey->readings[a->first].latency_to[b - survey->hosts]
                         : fmax(a->worst_latency, b->worst_latency);
    return (struct gauge_reading){.bandwidth = fmin(a->best_link, b->best_link),
                                  .latency = latency};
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
        if (peer >= 0 && gauge_link(transport, peer, round == 0, &mine.of_round[round], error))
            return WEIR_FAILED;
    }
    if (transport_gather_all(transport, &mine, sizeof mine, survey->readings, error))
        return WEIR_FAILED;
    sum_up(survey, first);
    return WEIR_OK;
}

static bool can_meet_the_rest(const struct survey *survey)
{
    int hosts = survey->probe->host_count, further = circle_of(hosts) - FIRST_MEETINGS;
    bool can = further > 0 && circle_of(hosts) <= MOST_MEETINGS;
    for (int host = 0; can && host < hosts; host++)
        can = survey->hosts[host].total_latency / FIRST_MEETINGS * further <= MOST_FURTHER_LATENCY;
    return can;
}

static int time_the_rest(struct transport *transport, struct survey *survey, weir_error *error)
{
    int hosts = survey->probe->host_count, peers[MOST_TIMED_HOSTS];
    if (circle_of(hosts) < survey->rounds || hosts > MOST_TIMED_HOSTS)
        return WEIR_OK;
    const struct host *own = &survey->hosts[survey->probe->ranks[transport->rank].host];
    for (int i = 0; i < hosts; i++) {
        const struct host *other = &survey->hosts[i];
        bool unmet = own->first == transport->rank && other != own && !round_of(survey, own, other);
        peers[i] = unmet ? other->first : -1;
    }
    struct readings mine = survey->readings[transport->rank];
    return gauge_latencies(transport, peers, hosts, mine.latency_to, error) ||
           transport_gather_all(transport, &mine, sizeof mine, survey->readings, error);
}

static int conduct(struct transport *transport, struct survey *survey, weir_error *error)
{
    if (introduce(transport, survey, error) ||
        measure_until(transport, survey, 1 + FIRST_MEETINGS, error) ||
        (can_meet_the_rest(survey) ? measure_until(transport, survey, ROUNDS, error)
                                   : time_the_rest(transport, survey, error)))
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
