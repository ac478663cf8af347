/* A library of boxes for the tests of `weir run`. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weir/weir.h>

/* (<count>) -> (<i>) */
int count(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t i = 0, end = weir_tag(call, 0); i < end && status == WEIR_OK; i++)
        status = weir_emit(call, 0, i);
    return status;
}

/* -> (<i>) */
int zero(weir_call *call)
{
    return weir_emit(call, 0, 0);
}

/* -> (<sum>) */
int seed(weir_call *call)
{
    return weir_emit(call, 0, 1000 * weir_key(call));
}

static int mark_place(weir_call *call)
{
    return weir_emit(call, 0, weir_key(call), weir_rank(call), ++*(int64_t *)weir_state(call));
}

/* -> (<key>, <rank>, <calls>) */
const weir_box_spec where = {
    .size = sizeof where, .call = mark_place, .finish = mark_place, .state_size = sizeof(int64_t)};
const weir_box_spec cached = {.size = sizeof cached,
                              .call = mark_place,
                              .state_size = sizeof(int64_t),
                              .flags = WEIR_SCRATCH};

/* -> (<sum>) */
int forgetful(weir_call *call)
{
    weir_end(call);
    return seed(call);
}

/* (<i>) -> (<i>) */
int pass(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0));
}

/* (<i>, <slow>) -> (<i>) */
int dawdle(weir_call *call)
{
    int status = weir_sleep(call, 0.1);
    return status == WEIR_OK ? pass(call) : status;
}

/* (<sum>, <x>) -> (<sum>) | (<out>) */
int plus(weir_call *call)
{
    int64_t sum = weir_tag(call, 0) + weir_tag(call, 1);
    int status = weir_emit(call, 0, sum);
    return status == WEIR_OK ? weir_emit(call, 1, sum) : status;
}

/* Adds <x>, or <x> times <by>, and gives the sum at each <tick>. */
static int accumulate(weir_call *call)
{
    int64_t *sum = weir_state(call);
    int list = weir_variant(call);
    if (list == 0 || list == 2)
        *sum += weir_tag(call, 0) * (list == 2 ? weir_tag(call, 1) : 1);
    return list == 1 || list == -1 ? weir_emit(call, 0, *sum, list) : WEIR_OK;
}

const weir_box_spec meter = {.size = sizeof meter,
                             .signature = "(<x>) | (<tick>) | (<x>, <by>) -> (<sum>, <list>)",
                             .call = accumulate,
                             .finish = accumulate,
                             .state_size = sizeof(int64_t)};

struct leg {
    int64_t sum, depth;
};

/* A record with <i=0> goes down the whole star, and any other stays. */
static int take_baton(weir_call *call)
{
    struct leg *leg = weir_state(call);
    leg->sum += weir_tag(call, 0);
    leg->depth = weir_tag(call, 1);
    return weir_tag(call, 0) || !leg->depth ? WEIR_OK : weir_emit(call, 0, 0, leg->depth - 1);
}

/* Every third depth passes nothing on, so that it finishes without a message. */
static int pass_baton(weir_call *call)
{
    const struct leg *leg = weir_state(call);
    return leg->depth % 3   ? weir_emit(call, 0, leg->sum + leg->depth, leg->depth - 1)
           : leg->depth % 2 ? WEIR_OK
                            : weir_emit(call, 1, leg->sum);
}

/* (<i>, <depth>) -> (<i>, <depth>) | (<out>) */
const weir_box_spec relay = {.size = sizeof relay,
                             .call = take_baton,
                             .finish = pass_baton,
                             .state_size = sizeof(struct leg)};

/* The most memory that this program has had. getrusage would count what its parent had, too. */
static int64_t peak_kibibytes(void)
{
    char line[256];
    int64_t peak = -1;
    FILE *status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "VmHWM:", strlen("VmHWM:")) == 0)
            peak = atoll(line + strlen("VmHWM:"));
    if (status)
        fclose(status);
    return peak;
}

struct sums {
    int64_t records, sum;
};

static int add(weir_call *call)
{
    struct sums *sums = weir_state(call);
    sums->records++;
    sums->sum += weir_tag(call, 0);
    return WEIR_OK;
}

static int report(weir_call *call)
{
    const struct sums *sums = weir_state(call);
    return weir_emit(call, 0, sums->records, sums->sum, peak_kibibytes());
}

const weir_box_spec total = {.size = sizeof total,
                             .signature = "(<i>) -> (<records>, <sum>, <peak>)",
                             .call = add,
                             .finish = report,
                             .state_size = sizeof(struct sums)};

/* Expects 0, 1, 2 and so on, and stops the run when it has had enough. */
static int watch_order(weir_call *call)
{
    int64_t *next = weir_state(call);
    if (weir_tag(call, 0) != (*next)++)
        return weir_fail(call, "out of order");
    if (*next < weir_tag(call, 1))
        return WEIR_OK;
    return weir_fail(call, "enough, at a peak of %lld", (long long)peak_kibibytes());
}

/* (<i>, <enough>) -> */
const weir_box_spec watch = {
    .size = sizeof watch, .call = watch_order, .state_size = sizeof(int64_t)};

const int not_a_box = 1;
