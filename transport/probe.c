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
enum { MEETINGS = 5, ROUNDS = 1 + MEETINGS };

struct introduction {
    struct transport_probe_rank rank;
    bool apart;
};

struct readings {
    struct gauge_reading of_round[ROUNDS];
};

struct host {
    int first, second; /* ranks; -1 if there is no second */
    double inside, best_link;
    double bytes, send_seconds, receive_seconds;
};

struct survey {
    struct transport_probe *probe;
    struct introduction *introductions;
    struct readings *readings;
    struct host *hosts;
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

/* A round-robin tournament, or rounds spread evenly over one. Returns -1 for a bye. */
static int opponent(int host, int hosts, int meeting)
{
    int circle = (hosts - 1) | 1; /* odd; an even number of hosts leaves one in its centre */
    if (meeting >= circle)
        return -1;
    int pivot = circle > MEETINGS ? meeting * circle / MEETINGS : meeting;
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
        if (round > 0 || survey->probe->host_count == 1) {
            host->bytes += received->bytes;
            host->send_seconds += sent->cpu_seconds;
            host->receive_seconds += received->cpu_seconds;
        }
    }
}

static void sum_up(struct survey *survey)
{
    struct transport_probe *probe = survey->probe;
    for (int rank = 0; rank < probe->rank_count; rank++)
        for (int round = 0; round < ROUNDS; round++)
            if (partner(survey, rank, round) > rank)
                add_link(survey, rank, partner(survey, rank, round), round);
    for (int rank = 0; rank < probe->rank_count; rank++) {
        const struct host *host = &survey->hosts[probe->ranks[rank].host];
        probe->ranks[rank].send_cost = host->send_seconds / fmax(host->bytes, 1);
        probe->ranks[rank].receive_cost = host->receive_seconds / fmax(host->bytes, 1);
    }
}

static double bandwidth_between(const struct survey *survey, int from, int to)
{
    const struct host *a = &survey->hosts[survey->probe->ranks[from].host];
    const struct host *b = &survey->hosts[survey->probe->ranks[to].host];
    if (a == b)
        return from == to ? 0 : a->inside;
    int receiver = a->first > b->first ? a->first : b->first;
    for (int round = 1; round < ROUNDS; round++)
        if (partner(survey, a->first, round) == b->first)
            return survey->readings[receiver].of_round[round].bandwidth;
    return fmin(a->best_link, b->best_link);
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
static int conduct(struct transport *transport, struct survey *survey, weir_error *error)
{
    if (introduce(transport, survey, error))
        return WEIR_FAILED;
    struct readings mine = {0};
    for (int round = 0; round < ROUNDS; round++) {
        int peer = partner(survey, transport->rank, round);
        if (peer >= 0 && gauge_link(transport, peer, round == 0, &mine.of_round[round], error))
            return WEIR_FAILED;
    }
    if (transport_gather_all(transport, &mine, sizeof mine, survey->readings, error))
        return WEIR_FAILED;
    sum_up(survey);
    int ranks = transport->size;
    for (int from = 0; survey->probe->bandwidth && from < ranks; from++)
        for (int to = 0; to < ranks; to++)
            survey->probe->bandwidth[(size_t)from * ranks + to] =
                bandwidth_between(survey, from, to);
    return WEIR_OK;
}

int transport_probe(struct transport *transport, struct transport_probe *probe, weir_error *error)
{
    size_t ranks = transport->size;
    *probe = (struct transport_probe){
        .rank_count = transport->size,
        .ranks = calloc(ranks, sizeof *probe->ranks),
        .bandwidth = transport->rank == 0 ? calloc(ranks * ranks, sizeof(double)) : NULL,
    };
    struct survey survey = {probe, calloc(ranks, sizeof *survey.introductions),
                            calloc(ranks, sizeof *survey.readings),
                            calloc(ranks, sizeof *survey.hosts)};
    bool allocated = probe->ranks && (probe->bandwidth || transport->rank > 0) &&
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
    *probe = (struct transport_probe){0};
}
