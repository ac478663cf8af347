/* `large_state MIB RECORDS`: a paced source, and a box with that much state, all of it in use.
 * `large_state MIB` instead prints the seconds that a copy of as much into new memory takes.
 *
 * For its first record the box says on standard error what the time is, and its process's id. */
#include "base/clock.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>
#include <weir/weir.h>

static size_t state_size;
static int64_t records;

static int count(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t *n = weir_state(call); status == WEIR_OK && *n < records; ++*n)
        if (!(status = weir_mark(call)) && !(status = weir_emit(call, 0, *n)))
            status = weir_sleep(call, 1e-3);
    return status;
}

static int fill(weir_call *call)
{
    memset(weir_state(call), 1, state_size);
    return WEIR_OK;
}

static int touch(weir_call *call)
{
    static int calls;
    if (!calls++)
        fprintf(stderr, "flowing %.6f %d\n", (double)base_now() / BASE_SECOND, getpid());
    ((char *)weir_state(call))[(size_t)weir_tag(call, 0) * 4099 % state_size]++;
    return WEIR_OK;
}

static int save(weir_call *call)
{
    return weir_save(call, weir_state(call), state_size);
}

static int load(weir_call *call)
{
    return weir_load(call, weir_state(call), state_size);
}

static int print_peak(weir_call *call)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return weir_printf(call, "%ld\n", usage.ru_maxrss >> 10);
}

static int time_copy(void)
{
    char *from = malloc(state_size), *to = malloc(state_size);
    if (from && to) {
        memset(from, 1, state_size);
        __asm__ volatile("" : : "r"(from) : "memory");
        int64_t start = base_now();
        memcpy(to, from, state_size);
        __asm__ volatile("" : : "r"(to) : "memory");
        printf("%f\n", (double)(base_now() - start) / BASE_SECOND);
    }
    int status = !from || !to;
    free(from);
    free(to);
    return status;
}

int main(int argc, char **argv)
{
    weir_options options = WEIR_OPTIONS_INIT;
    if (weir_options_parse(&options, &argc, argv, NULL) != WEIR_OK || argc < 2)
        return WEIR_USAGE;
    state_size = strtoull(argv[1], NULL, 10) << 20;
    if (argc < 3)
        return time_copy();
    records = strtoll(argv[2], NULL, 10);
    weir_net *source = weir_box_with(.name = "count", .signature = "-> (<n>)", .call = count,
                                     .state_size = sizeof(int64_t), .flags = WEIR_RESUMABLE);
    weir_net *box = weir_box_with(.name = "touch", .signature = "(<n>) ->", .call = touch,
                                  .state_size = state_size, .create = fill, .save = save,
                                  .load = load, .finish = print_peak);
    return weir_main_with(weir_serial(source, weir_pin(box, 1)), &options);
}
