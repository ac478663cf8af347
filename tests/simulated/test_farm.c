/* When a farm without order keeps its records at home, and when it spills them. */
#include "base/random.h"
#include "snet/run/run.h"
#include "snet/task/call.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"

enum { RANKS = 4 };

struct study {
    const char *net;
    int jobs[RANKS]; /* that each rank's source emits */
    int64_t work;    /* nanoseconds for each, on average */
    size_t bytes;
    bool uneven;       /* one job in 16 has half of the work */
    int64_t sink_wait; /* nanoseconds for each, as if for a slow disk */
    int cores;
    double bandwidth, latency;

    double seconds, ideal;
    double sent; /* by all ranks, as a share of the jobs' bytes */
    int received[RANKS];
};

static double sent_so_far(const weir_call *call)
{
    const struct snet_core *core = call->task->core;
    const struct study *study = call->task->context;
    double sent = 0, bytes = 0;
    for (int rank = 0; rank < RANKS; rank++) {
        if (rank != core->rank)
            sent += (double)transport_traffic(core->wire.transport, rank).bytes_sent;
        bytes += study->jobs[rank] * (double)study->bytes;
    }
    return sent / bytes;
}

static int read_jobs(weir_call *call)
{
    struct study *study = weir_context(call);
    study->sent -= sent_so_far(call); /* the probe's */
    int status = WEIR_OK, rank = weir_rank(call);
    for (int job = 0; job < study->jobs[rank] && status == WEIR_OK; job++) {
        int64_t work = !study->uneven       ? study->work
                       : base_mix(job) % 16 ? study->work * 8 / 15
                                            : study->work * 8;
        study->ideal += (double)work / BASE_SECOND / RANKS / study->cores;
        weir_field *data = weir_field_new(NULL, study->bytes);
        status = weir_emit(call, 0, data, work, rank);
    }
    return status;
}

static int do_job(weir_call *call)
{
    sim_work((double)weir_tag(call, 0));
    return weir_emit(call, 0);
}

static int write_job(weir_call *call)
{
    struct study *study = weir_context(call);
    study->received[weir_tag(call, 0)] += weir_tag(call, 0) == weir_rank(call);
    return study->sink_wait ? weir_sleep(call, (double)study->sink_wait / BASE_SECOND) : WEIR_OK;
}

static int note_traffic(weir_call *call)
{
    ((struct study *)weir_context(call))->sent += sent_so_far(call);
    return WEIR_OK;
}

static void be_rank(int rank, struct transport *transport, void *context)
{
    struct study *study = context;
    weir_net *net =
        weir_connect(study->net,
                     weir_box_with(.name = "read", .signature = "-> (data, <ns>, <r>)",
                                   .call = read_jobs, .context = study),
                     weir_box("job", "(<ns>) -> ()", do_job),
                     weir_box_with(.name = "write", .signature = "(<r>) ->", .call = write_job,
                                   .finish = note_traffic, .context = study));
    const weir_options options = {sizeof options, .workers = study->cores};
    const struct snet_launch launch = {transport, .is_main = true};
    weir_run *run;
    if (snet_start(net, &options, &launch, &run, NULL) == WEIR_OK &&
        snet_await_end(&run->core.outcome, -1) && snet_status_of(&run->core) == WEIR_OK &&
        rank == 0)
        study->seconds = (double)(base_now() - run->core.started) / BASE_SECOND;
    weir_free(run);
}

static struct study run_study(struct study study)
{
    study.net = study.net ? study.net : "(read .. job ! * .. write) @ *";
    study.cores = study.cores ? study.cores : 1;
    study.bytes = study.bytes ? study.bytes : 4096;
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, RANKS, true, NULL), WEIR_OK);
    for (int pair = 0; pair < RANKS * RANKS; pair++) {
        platform.nodes[pair / RANKS].cores = study.cores;
        platform.bandwidth[pair] = study.bandwidth > 0 ? study.bandwidth : 1.25e8;
        platform.latency[pair] = study.latency > 0 ? study.latency : 5e-5;
    }
    const struct sim_settings settings = {&platform, 1, .time_limit = 200 * (int64_t)BASE_SECOND};
    assert_int_equal(sim_run(&settings, be_rank, &study, NULL), WEIR_OK);
    mapper_platform_free(&platform);
    print_message("%s: %.3f s, %.2f of the ideal; sent %.4f of the data\n", study.net,
                  study.seconds, study.seconds / study.ideal, study.sent);
    assert_true(study.seconds > 0);
    assert_memory_equal(study.received, study.jobs, sizeof study.jobs);
    return study;
}

static void equal_ranks_send_next_to_nothing(void **state)
{
    (void)state;
    struct study study = {.jobs = {4000, 4000, 4000, 4000}, .work = 200 * BASE_US};
    for (study.cores = 1; study.cores <= 3; study.cores += 2) {
        struct study farm = run_study(study);
        assert_true(farm.sent < 0.005 && farm.seconds < 1.1 * farm.ideal);
    }
    study.cores = 1;
    study.net = "read @ * .. job !! * .. write !@ <r>";
    assert_true(run_study(study).sent > 1);
}

static void idle_ranks_take_a_share(void **state)
{
    (void)state;
    const struct study studies[] = {{.jobs = {0, 8000, 0, 0}, .work = 500 * BASE_US},
                                    {.jobs = {6000, 2000, 1000, 3000}, .work = BASE_MS, .cores = 3},
                                    {.jobs = {0, 0, 8000, 0}, .work = BASE_MS, .latency = 0.005},
                                    {.jobs = {400, 0, 0, 0}, .work = 100 * BASE_MS}};
    for (size_t i = 0; i < COUNT(studies); i++) {
        struct study study = run_study(studies[i]);
        assert_true(study.seconds < 1.25 * study.ideal);
    }
}

/* The source must not wait for the one lane that has a long job. */
static void uneven_jobs_keep_all_workers_busy(void **state)
{
    (void)state;
    struct study study = run_study((struct study){
        .jobs = {2000, 2000, 2000, 2000}, .work = 10 * BASE_MS, .uneven = true, .cores = 4});
    assert_true(study.seconds < 1.08 * study.ideal);
}

static void nothing_spills_where_it_would_not_pay(void **state)
{
    (void)state;
    const struct study studies[] = {
        {.jobs = {100000, 0, 0, 0}, .work = 3 * BASE_US},
        {.jobs = {2000, 0, 0, 0}, .work = 200 * BASE_US, .bandwidth = 1e6},
        {.jobs = {2000, 0, 0, 0}, .work = 200 * BASE_US, .sink_wait = BASE_MS}};
    for (size_t i = 0; i < COUNT(studies); i++)
        assert_true(run_study(studies[i]).sent < 0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(equal_ranks_send_next_to_nothing),
                                       cmocka_unit_test(idle_ranks_take_a_share),
                                       cmocka_unit_test(uneven_jobs_keep_all_workers_busy),
                                       cmocka_unit_test(nothing_spills_where_it_would_not_pay)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
