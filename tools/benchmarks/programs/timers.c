/* How late timers fire, and windows on the clock close, while no input comes. Each of SIZE keys
 * gets one record. Prints the median, the 99th percentile and the greatest delay in milliseconds,
 * and the share of a core that the process uses in a further second, with timers set an hour ahead.
 */
#include "program.h"

#include <stdatomic.h>
#include <time.h>

enum { WINDOW_MS = 7, HOUR = 3600 };

static double *delays, idle_share;
static atomic_long count;

static double seconds_by(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static int send_keys(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t key = 0; key < size && status == WEIR_OK; key++)
        status = weir_emit(call, 0, key) || (is_form("windows") && weir_sleep(call, 0.01));
    status = status || weir_sleep(call, is_form("windows") ? 0.1 : 2.2);
    double before = seconds_by(CLOCK_PROCESS_CPUTIME_ID);
    status = status || weir_sleep(call, 1);
    idle_share = seconds_by(CLOCK_PROCESS_CPUTIME_ID) - before;
    return status;
}

static int set(weir_call *call)
{
    double wait = 0.1 + (double)(draw(weir_key(call)) % 2000000) / 1e6;
    *(double *)weir_state(call) = seconds_by(CLOCK_MONOTONIC) + wait;
    return weir_set_timer(call, wait);
}

static int fire(weir_call *call)
{
    delays[count++] = seconds_by(CLOCK_MONOTONIC) - *(double *)weir_state(call);
    return weir_set_timer(call, HOUR);
}

static int ignore(weir_call *call, const weir_window *window)
{
    (void)call, (void)window;
    return WEIR_OK;
}

static int close_window(weir_call *call, const weir_window *window)
{
    (void)call;
    delays[count++] = seconds_by(CLOCK_REALTIME) - (double)window->end / 1e3;
    return WEIR_OK;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    delays = allocated(calloc(size, sizeof *delays));
    weir_net *timed =
        is_form("windows")
            ? weir_windows(.name = "window", .signature = "() ->", .key = "<key>",
                           .time = WEIR_CLOCK, .length = WINDOW_MS, .add = ignore,
                           .close = close_window)
            : weir_split(weir_box_with(.name = "alarm", .signature = "() ->", .call = set,
                                       .timer = fire, .state_size = sizeof(double)),
                         "<key>");
    if (weir_main_with(weir_serial(weir_box("keys", "-> (<key>)", send_keys), timed), &options) ||
        count != size)
        return 1;
    qsort(delays, size, sizeof *delays, ascending);
    printf("%g %g %g %g\n", delays[size / 2] * 1e3, delays[size * 99 / 100] * 1e3,
           delays[size - 1] * 1e3, idle_share);
    return 0;
}
