/* moves FORM BYTES move|work SECONDS [OPTION...], on two ranks.
 *
 * The task lane[0]/keep has a state of that size, in the FORM "plain", "saved" or "instances".
 *
 * With "move" it moves to rank 1, while for SECONDS other records go there and back one at a time.
 * The program prints the longest of those round trips, and what MPI alone takes to send BYTES into
 * new memory and into used memory. With "work" it prints the records that the task reads a second.
 */
#include "base/clock.h"

#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weir/weir.h>

enum { FILL, WORK, CHECK };
enum { PATTERN = 0x5a, INSTANCE_BYTES = 100, WORK_TIME = 100 * BASE_US };

static bool saved;
static size_t size; /* of an instance */
static weir_error error;

static void require(bool good)
{
    if (good)
        return;
    fprintf(stderr, "moves: %s\n", *error.message ? error.message : "failed");
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static int keep(weir_call *call)
{
    char *bytes = saved ? *(char **)weir_state(call) : weir_state(call);
    if (weir_tag(call, 0) == CHECK)
        return weir_emit(call, 0, *bytes == PATTERN && !memcmp(bytes, bytes + 1, size - 1));
    if (weir_tag(call, 0) == FILL)
        memset(bytes, PATTERN, size);
    else
        for (int64_t end = base_now() + WORK_TIME; base_now() < end;)
            ;
    return WEIR_OK;
}

static int create(weir_call *call)
{
    return (*(char **)weir_state(call) = malloc(size)) ? WEIR_OK : weir_fail(call, "out of memory");
}

static int save(weir_call *call)
{
    return weir_save(call, *(char **)weir_state(call), size);
}

static int load(weir_call *call)
{
    return create(call) ? WEIR_FAILED : weir_load(call, *(char **)weir_state(call), size);
}

static void destroy(void *state, void *context)
{
    (void)context;
    free(*(char **)state);
}

static int echo(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0));
}

static weir_net *build(void)
{
    const char *signature = "(<order>) -> (<good>)";
    weir_net *keeper = saved ? weir_box_with(.name = "keep", .signature = signature, .call = keep,
                                             .state_size = sizeof(char *), .create = create,
                                             .save = save, .load = load, .destroy = destroy)
                             : weir_box_with(.name = "keep", .signature = signature, .call = keep,
                                             .state_size = size);
    return weir_choice(weir_name(weir_split(keeper, "<key>"), "lane"),
                       weir_pin(weir_box("echo", "(<echo>) -> (<good>)", echo), 1));
}

static void order(weir_run *run, int64_t key, int what)
{
    weir_record *record = weir_record_new();
    weir_record_set(record, "<key>", key);
    weir_record_set(record, "<order>", what);
    require(weir_push(run, record) == WEIR_OK);
}

static void await_answer(weir_run *run)
{
    weir_record *record;
    require(weir_pull(run, &record) == WEIR_OK && weir_record_tag(record, "<good>", 0));
    weir_record_free(record);
}

/* Uses only keys that a split hashes onto the first of its 64 lanes. Returns the last. */
static int64_t fill(weir_run *run, size_t instances)
{
    uint64_t key = 0;
    order(run, 0, FILL);
    for (size_t i = 1; i < instances; i++) {
        do
            key++;
        while (key < 64 || key * 0x9e3779b97f4a7c15U >> 58);
        order(run, (int64_t)key, FILL);
    }
    return (int64_t)key;
}

static double seconds_since(int64_t start)
{
    return (double)(base_now() - start) / BASE_SECOND;
}

static double longest_round_trip(weir_run *run, double seconds)
{
    double longest = 0;
    for (int64_t begun = base_now(); seconds_since(begun) < seconds;) {
        int64_t start = base_now();
        weir_record *record = weir_record_new();
        weir_record_set(record, "<echo>", 1);
        require(weir_push(run, record) == WEIR_OK);
        await_answer(run);
        double taken = seconds_since(start);
        longest = taken > longest ? taken : longest;
        nanosleep(&(struct timespec){.tv_nsec = BASE_MS}, NULL);
    }
    return longest;
}

static double work_rate(weir_run *run, double seconds)
{
    int64_t start = base_now();
    double count = 0;
    for (; seconds_since(start) < seconds; count++)
        order(run, 0, WORK);
    order(run, 0, CHECK);
    await_answer(run);
    return count / seconds_since(start);
}

static void time_transfers(int rank, int bytes)
{
    char *memory = malloc(bytes);
    require(memory);
    if (rank == 0 && memory)
        memset(memory, PATTERN, bytes);
    for (int round = 0; round < 2; round++) {
        MPI_Barrier(MPI_COMM_WORLD);
        int64_t start = base_now();
        MPI_Bcast(memory, bytes, MPI_BYTE, 0, MPI_COMM_WORLD);
        MPI_Barrier(MPI_COMM_WORLD);
        if (rank == 0)
            printf("%g ", seconds_since(start));
    }
    free(memory);
}

int main(int argc, char **argv)
{
    int provided, rank;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    weir_options options = WEIR_OPTIONS_INIT;
    require(weir_options_parse(&options, &argc, argv, &error) == WEIR_OK && argc == 5);
    size_t bytes = strtoull(argv[2], NULL, 10);
    bool moving = strcmp(argv[3], "move") == 0;
    double seconds = strtod(argv[4], NULL);
    saved = strcmp(argv[1], "saved") == 0;
    size = strcmp(argv[1], "instances") == 0 ? INSTANCE_BYTES : bytes;
    if (moving)
        time_transfers(rank, (int)bytes);

    weir_run *run;
    require(weir_start(build(), &options, &run, &error) == WEIR_OK);
    if (rank == 0) {
        int64_t key = fill(run, bytes / size);
        order(run, key, CHECK);
        await_answer(run);
        if (moving)
            require(weir_control(run, "move lane[0]/keep 1", NULL, &error) == WEIR_OK);
        printf("%g\n", moving ? longest_round_trip(run, seconds) : work_rate(run, seconds));
        order(run, key, CHECK);
        await_answer(run);
    }
    require(weir_wait(run, &error) == WEIR_OK);
    weir_free(run);
    return MPI_Finalize();
}
