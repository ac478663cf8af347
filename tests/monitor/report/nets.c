/* Nets to observe: nets NAME [OPTION...]. Each record carries the time at which it was made, and
 * the sink prints how long it really took. */
#include "base/clock.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <weir/weir.h>

#define RECORD "(<n>, <made>)"
#define STAGE RECORD " -> " RECORD

struct pace {
    int records;
    double pause;
};

/* Unlike the monotonic clock, this is the same in every time namespace. */
static int64_t now(void)
{
    return base_read_clock(CLOCK_REALTIME);
}

static int supply(weir_call *call)
{
    const struct pace *pace = weir_context(call);
    int status = WEIR_OK;
    for (int n = 0; n < pace->records && status == WEIR_OK; n++) {
        status = weir_emit(call, 0, n, now());
        if (status == WEIR_OK && pace->pause > 0)
            status = weir_sleep(call, pace->pause);
    }
    return status;
}

static int pass(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0), weir_tag(call, 1));
}

static int work(weir_call *call)
{
    int64_t until = base_read_clock(CLOCK_THREAD_CPUTIME_ID) + 400 * BASE_US;
    while (base_read_clock(CLOCK_THREAD_CPUTIME_ID) < until)
        ;
    return pass(call);
}

static int doze(weir_call *call)
{
    int status = weir_sleep(call, 0.005);
    return status == WEIR_OK ? pass(call) : status;
}

static int block(weir_call *call)
{
    usleep(5000);
    return pass(call);
}

static int delay_some(weir_call *call)
{
    int status = weir_tag(call, 0) % 40 == 5 ? weir_sleep(call, 0.04) : WEIR_OK;
    return status == WEIR_OK ? pass(call) : status;
}

static int arrive(weir_call *call)
{
    printf("%lld\n", (long long)(now() - weir_tag(call, 1)));
    return WEIR_OK;
}

static weir_net *stage(const char *name, weir_function *call)
{
    return weir_box(name, STAGE, call);
}

static weir_net *middle(const char *name, struct pace *pace)
{
    *pace = (struct pace){400, 0.001};
    if (!strcmp(name, "delayed"))
        return weir_serial(stage("before", pass), stage("delay", delay_some), stage("after", pass));
    if (!strcmp(name, "ordered"))
        return weir_ordered(weir_split(stage("delay", delay_some), "<n>"));
    if (!strcmp(name, "far"))
        return weir_pin(stage("delay", delay_some), 1);
    *pace = (struct pace){120, 0};
    if (!strcmp(name, "dozing"))
        return weir_serial(stage("before", pass), stage("doze", doze));
    if (!strcmp(name, "blocking"))
        return weir_box_with(.name = "block", .signature = STAGE, .call = block,
                             .flags = WEIR_BLOCKING);
    *pace = (struct pace){800, 0};
    if (!strcmp(name, "farm"))
        return weir_replicate(stage("work", work));
    return stage(name, work);
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return WEIR_USAGE;
    struct pace pace;
    weir_net *sink = weir_box("sink", RECORD " ->", arrive);
    weir_net *net = weir_serial(weir_box_with(.name = "source", .signature = "-> " RECORD,
                                              .call = supply, .context = &pace),
                                middle(argv[1], &pace), weir_pin(sink, !strcmp(argv[1], "far")));
    return weir_main(net, argc - 1, argv + 1);
}
