/* many-ranks RANKS SECONDS: runs a pipeline with four stages for each rank, on that many ranks
 * inside this process, and prints its summary. */
#include "base/clock.h"
#include "snet/run/run.h"

#include <stdio.h>
#include <stdlib.h>

enum { STAGES_PER_RANK = 4, MOST_RANKS = 1024, STAGE_TIME = 20 * BASE_US };

struct rank {
    pthread_t thread;
    weir_net *net;
    struct snet_launch launch;
};

static int feed(weir_call *call)
{
    int64_t end = base_now() + *(const int64_t *)weir_context(call);
    int status = WEIR_OK;
    for (int64_t n = 0; status == WEIR_OK && base_now() < end; n++)
        status = weir_emit(call, 0, n);
    return status;
}

static int work(weir_call *call)
{
    for (int64_t end = base_now() + STAGE_TIME; base_now() < end;)
        continue;
    return weir_emit(call, 0, weir_tag(call, 0));
}

static int drop(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static weir_net *build(int ranks, int64_t *duration)
{
    weir_net *net =
        weir_box_with(.name = "feed", .signature = "-> (<n>)", .call = feed, .context = duration);
    for (int i = 0; i < ranks * STAGES_PER_RANK; i++)
        net = weir_serial(net, weir_box("work", "(<n>) -> (<n>)", work));
    return weir_serial(net, weir_box("drop", "(<n>) ->", drop));
}

static void *be_rank(void *argument)
{
    struct rank *rank = argument;
    weir_options options = {
        .size = sizeof options, .workers = 1, .placement = "round-robin", .summary = "-"};
    weir_run *run;
    weir_error error;
    if (snet_start(rank->net, &options, &rank->launch, &run, &error) || weir_wait(run, &error)) {
        fprintf(stderr, "many-ranks: %s\n", error.message);
        exit(WEIR_FAILED);
    }
    weir_free(run);
    return NULL;
}

int main(int argc, char **argv)
{
    static struct transport *transports[MOST_RANKS];
    static struct rank ranks[MOST_RANKS];
    int count = argc == 3 ? (int)strtol(argv[1], NULL, 10) : 0;
    if (count < 1 || count > MOST_RANKS) {
        fprintf(stderr, "usage: many-ranks RANKS SECONDS, with up to %d ranks\n", MOST_RANKS);
        return WEIR_USAGE;
    }
    int64_t duration = (int64_t)(strtod(argv[2], NULL) * BASE_SECOND);
    if (transport_open_local(count, 1, 0, transports, NULL))
        return WEIR_FAILED;
    for (int i = 0; i < count; i++) {
        ranks[i].net = build(count, &duration);
        ranks[i].launch = (struct snet_launch){.transport = transports[i]};
        if (pthread_create(&ranks[i].thread, NULL, be_rank, &ranks[i]))
            return WEIR_FAILED;
    }
    for (int i = 0; i < count; i++)
        pthread_join(ranks[i].thread, NULL);
    return WEIR_OK;
}
