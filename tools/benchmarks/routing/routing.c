/* routing NET RECORDS KEYS TAGS: sends records of 1 or 3 tags through an S-Net expression on one
 * worker, and prints the nanoseconds of processor time that each took. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <weir/weir.h>

struct trial {
    int64_t records, keys, tags;
    int64_t received;
};

/* The key is <n>. Keys and kinds alternate, so that no two neighbours go the same way. */
static int produce(weir_call *call)
{
    const struct trial *trial = weir_context(call);
    int status = WEIR_OK;
    for (int64_t n = 0, key = 0; n < trial->records && status == WEIR_OK; n++) {
        status =
            trial->tags == 1 ? weir_emit(call, 2, key) : weir_emit(call, (int)(n & 1), key, n, 0);
        key = key + 1 == trial->keys ? 0 : key + 1;
    }
    return status;
}

static int pass(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0));
}

static int add(weir_call *call)
{
    uint64_t *sum = weir_state(call);
    return weir_emit(call, 0, *sum += (uint64_t)weir_tag(call, 0));
}

static int consume(weir_call *call)
{
    ((struct trial *)weir_context(call))->received++;
    return WEIR_OK;
}

static double processor_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

int main(int argc, char **argv)
{
    if (argc != 5) {
        fputs("Usage: routing NET RECORDS KEYS 1|3\n", stderr);
        return WEIR_USAGE;
    }
    struct trial trial = {
        .records = atoll(argv[2]), .keys = atoll(argv[3]), .tags = atoll(argv[4])};
    weir_net *net =
        weir_serial(weir_box_with(.name = "produce",
                                  .signature = "-> (<n>, <i>, <a>) | (<n>, <i>, <b>) | (<n>)",
                                  .call = produce, .context = &trial),
                    weir_connect(argv[1], weir_box("box", "(<n>) -> (<n>)", pass),
                                 weir_box("other", "(<a>) -> (<a>)", pass),
                                 weir_box_with(.name = "sum", .signature = "(<n>) -> (<n>)",
                                               .call = add, .state_size = sizeof(uint64_t))),
                    weir_box_with(.name = "consume", .signature = "(<n>) ->", .call = consume,
                                  .context = &trial));
    weir_options options = WEIR_OPTIONS_INIT;
    options.workers = options.quiet = 1;
    double start = processor_seconds();
    if (weir_main_with(net, &options) != WEIR_OK || trial.received != trial.records)
        return WEIR_FAILED;
    printf("%f\n", (processor_seconds() - start) * 1e9 / (double)trial.records);
    return WEIR_OK;
}
