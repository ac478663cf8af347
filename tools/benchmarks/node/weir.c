/* Whole boxes with records.
 *
 *   hops, farm     nanoseconds per message and stage; "unmeasured" is hops with the monitor off
 *   latency        median nanoseconds from weir_push to the end of an idle net
 *   idle           the share of a core that an idle net uses
 *   demand, fifo   a full net of uneven stages: median latency, records in flight and throughput */
#include "snet/run/run.h"
#include "tools/benchmarks/node/work.h"

static struct shape shape;
static uint64_t sum;
static int64_t *times, timed;

static int make(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t n = 0; n < shape.messages && status == WEIR_OK; n++)
        status = weir_emit(call, 0, times ? now() : n);
    return status;
}

static int pass_on(weir_call *call)
{
    spin(shape.steps);
    return weir_emit(call, 0, weir_tag(call, 0) + 1);
}

static int do_job(weir_call *call)
{
    spin(job_steps(&shape, weir_tag(call, 0)));
    return weir_emit(call, 0, weir_tag(call, 0) + 1);
}

static int add_up(weir_call *call)
{
    sum += weir_tag(call, 0);
    if (times)
        times[timed++] = now() - (weir_tag(call, 0) - shape.stages);
    return WEIR_OK;
}

static weir_run *start(bool with_source, weir_function *stage, struct lpel_config tuning)
{
    weir_net *net = with_source ? weir_box("make", "-> (<n>)", make) : weir_filter("[]");
    for (int i = 0; i < shape.stages; i++) {
        weir_net *box = weir_box("stage", "(<n>) -> (<n>)", stage);
        net = weir_serial(net, is_mode(&shape, "farm") ? weir_replicate(box) : box);
    }
    net = weir_serial(net, weir_box("add", "(<n>) ->", add_up));
    weir_options options = WEIR_OPTIONS_INIT;
    weir_options_parse(&options, &(int){0}, NULL, NULL);
    options.workers = shape.workers;
    weir_run *run;
    if (snet_start(net, &options, &(struct snet_launch){.tuning = tuning}, &run, NULL) != WEIR_OK)
        abort();
    return run;
}

static void finish(weir_run *run)
{
    if (weir_wait(run, NULL) != WEIR_OK)
        abort();
    weir_free(run);
}

static void push_lone_records(weir_run *run)
{
    for (int64_t i = 0; i < shape.messages; i++) {
        usleep(LONE_GAP_US);
        weir_record *record = weir_record_new();
        weir_record_set(record, "<n>", now());
        weir_push(run, record);
    }
}

static void measure_idle(weir_run *run)
{
    clock_t used = clock();
    int64_t since = now();
    sleep(1);
    printf("%f\n", (double)(clock() - used) / CLOCKS_PER_SEC / ((double)(now() - since) / 1e9));
    finish(run);
}

static void measure_full_net(void)
{
    int64_t since = now(), waited = 0;
    finish(start(true, do_job, (struct lpel_config){.fifo = is_mode(&shape, "fifo")}));
    double time = (double)(now() - since);
    for (int64_t i = 0; i < timed; i++)
        waited += times[i];
    /* By Little's law, the time that all records spent inside over the time of the run. */
    printf("%ld %f %f\n", median(times, timed), (double)waited / time, (double)timed / time * 1e9);
}

int main(int argc, char **argv)
{
    shape = read_shape(argc, argv);
    const struct lpel_config tuning = {.unmeasured = is_mode(&shape, "unmeasured")};
    if (is_mode(&shape, "hops") || is_mode(&shape, "farm") || tuning.unmeasured) {
        int64_t since = now();
        finish(start(true, is_mode(&shape, "farm") ? do_job : pass_on, tuning));
        return report_hops(&shape, since, sum);
    }
    if (!(times = calloc(shape.messages, sizeof *times)))
        abort();
    if (is_mode(&shape, "demand") || is_mode(&shape, "fifo")) {
        measure_full_net();
        return 0;
    }
    weir_run *run = start(false, pass_on, tuning);
    push_lone_records(run);
    if (is_mode(&shape, "idle")) {
        measure_idle(run);
    } else {
        finish(run);
        printf("%ld\n", median(times, timed));
    }
    return 0;
}
