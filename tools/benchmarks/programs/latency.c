/* A source that never waits sends SIZE records through 8 stages of 4 microseconds. Prints the
 * median and the 99th percentile of their latencies in milliseconds, and the records a second. */
#include "tools/benchmarks/programs/program.h"

#include <time.h>

enum { STAGES = 8, WORK = 4000 };

static int64_t *latencies, arrived;

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static int make(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t n = 0; n < size && status == WEIR_OK; n++)
        status = weir_emit(call, 0, now());
    return status;
}

static int work(weir_call *call)
{
    for (int64_t end = now() + WORK; now() < end;)
        ;
    return weir_emit(call, 0, weir_tag(call, 0));
}

static int note(weir_call *call)
{
    latencies[arrived++] = now() - weir_tag(call, 0);
    return WEIR_OK;
}

static int ascending(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    latencies = allocated(calloc(size, sizeof *latencies));
    weir_net *net = weir_box("make", "-> (<sent>)", make);
    for (int i = 0; i < STAGES; i++)
        net = weir_serial(net, weir_box("work", "(<sent>) -> (<sent>)", work));
    int64_t start = now();
    int status = weir_main_with(weir_serial(net, weir_box("note", "(<sent>) ->", note)), &options);
    double seconds = (double)(now() - start) / 1e9;
    qsort(latencies, arrived, sizeof *latencies, ascending);
    int64_t median = latencies[arrived / 2], high = latencies[arrived * 99 / 100];
    if (arrived)
        printf("%f %f %f\n", (double)median / 1e6, (double)high / 1e6, (double)size / seconds);
    return status;
}
