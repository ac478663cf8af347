/* What the tests run under mpirun: ranks SCENARIO [NUMBER...]. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/random.h"
#include "tests/transport/traffic.h"
#include "transport/probe.h"

static const int64_t patience = INT64_C(60) * BASE_SECOND;

static struct transport *open_on(const MPI_Comm *communicator)
{
    weir_error error;
    struct transport *transport;
    int status = transport_open_mpi(communicator, &transport, &error);
    if (status) {
        fprintf(stderr, "%s\n", error.message);
        exit(status);
    }
    return transport;
}

static void mixed(struct transport *transport, void *seed)
{
    int number = *(int *)seed;
    traffic_collectives(transport, number * 30011);
    traffic_run(transport, &(struct traffic_plan){.seed = number,
                                                  .messages = number % 3 ? 20 : 500,
                                                  .largest = number % 3 ? 400000 : 200,
                                                  .most_attachments = 4,
                                                  .refusing = number % 2,
                                                  .leaving_early = number % 4 == 1});
}

static void one_after_another(const long *numbers)
{
    for (int seed = 0; seed < numbers[0]; seed++)
        mixed(open_on(NULL), &seed);
}

static void at_once(const long *numbers)
{
    (void)numbers;
    struct transport *transports[3];
    for (int i = 0; i < 3; i++)
        transports[i] = open_on(NULL);
    on_every_rank(transports, 3, mixed, &(int){2});
}

/* Sends so many attachments of such a size from rank 0 to rank 1. */
static void stream(const long *numbers)
{
    traffic_run(open_on(NULL), &(struct traffic_plan){.exact = true,
                                                      .messages = (int)numbers[0],
                                                      .most_attachments = 1,
                                                      .largest = numbers[1]});
}

/* Gigabytes of addresses over a few megabytes of memory. Only the last megabyte is distinct. */
enum { TILE = 8 << 20, TILES = 512, TAIL = 1 << 20 };
static const size_t vast_size = (size_t)TILES * TILE + TAIL;

static bool allocate_vast(void *context, struct transport_attachment *attachment)
{
    (void)context;
    int file = memfd_create("tile", 0), access = PROT_READ | PROT_WRITE;
    char *data = mmap(NULL, vast_size, access, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    require(data != MAP_FAILED && attachment->size == vast_size && ftruncate(file, TILE) == 0);
    for (size_t tile = 0; tile < TILES; tile++)
        require(mmap(data + tile * TILE, TILE, access, MAP_SHARED | MAP_FIXED | MAP_POPULATE, file,
                     0) != MAP_FAILED);
    close(file);
    attachment->data = data;
    return true;
}

static char vast_byte(size_t offset)
{
    return (char)base_mix(offset < vast_size - TAIL ? offset % TILE : offset);
}

static bool check_vast(void *done, int from, enum transport_channel channel,
                       const struct transport_message *message)
{
    (void)from, (void)channel;
    for (size_t i = vast_size - TAIL - TILE; i < vast_size; i++)
        require(((char *)message->attachments[0].data)[i] == vast_byte(i));
    return *(bool *)done = true;
}

static void vast(const long *numbers)
{
    (void)numbers;
    struct transport *transport = open_on(NULL);
    bool done = transport_rank(transport) == 0, progress;
    transport_set_handler(
        transport, &(struct transport_handler){&done, allocate_vast, NULL, check_vast, NULL});
    if (transport_rank(transport) == 0) {
        struct transport_attachment attachment = {.size = vast_size};
        allocate_vast(NULL, &attachment);
        for (size_t i = vast_size - TAIL - TILE; i < vast_size; i++)
            ((char *)attachment.data)[i] = vast_byte(i);
        struct transport_message message = {.attachments = &attachment, .attachment_count = 1};
        require(transport_send(transport, 1, TRANSPORT_DATA, &message, NULL) == WEIR_OK);
    }
    for (; !done; usleep(50))
        require(transport_poll(transport, &progress, NULL) == WEIR_OK);
    require(transport_close(transport, patience));
}

/* A host that starts MPI at the given level, and gives its even and odd ranks a transport each. */
static void hosted(const long *numbers)
{
    int level, rank, sum;
    MPI_Comm half;
    MPI_Init_thread(NULL, NULL, (int)numbers[0], &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
    struct transport *transport = open_on(&half);
    require(transport_rank(transport) == rank / 2);
    mixed(transport, &(int){1});
    require(MPI_Allreduce(&rank, &sum, 1, MPI_INT, MPI_SUM, half) == MPI_SUCCESS);
    MPI_Finalize();
}

/* Rank 1 never closes. */
static void deserted(const long *numbers)
{
    (void)numbers;
    struct transport *transport = open_on(NULL);
    if (transport_rank(transport) == 1)
        pause();
    if (!transport_close(transport, 100 * BASE_MS))
        puts("gave up");
}

/* Rank 0 prints the share of a core that it used while waiting for rank 1. */
static void waiting(const long *numbers)
{
    (void)numbers;
    struct transport *transport = open_on(NULL);
    int rank = transport_rank(transport);
    int64_t start = base_now(), used = base_read_clock(CLOCK_PROCESS_CPUTIME_ID);
    usleep(rank * 300000);
    traffic_collectives(transport, 8);
    usleep(rank * 300000);
    require(transport_close(transport, patience));
    used = base_read_clock(CLOCK_PROCESS_CPUTIME_ID) - used;
    if (rank == 0)
        printf("%g\n", (double)used / (double)(base_now() - start));
}

/* Rank 0 prints for each rank its host and its row of bandwidths. */
static void probe(const long *numbers)
{
    (void)numbers;
    struct transport *transport = open_on(NULL);
    struct transport_probe found;
    require(transport_probe(transport, &found, NULL) == WEIR_OK);
    for (int from = 0; found.bandwidth && from < found.rank_count; from++) {
        printf("%d", found.ranks[from].host);
        for (int to = 0; to < found.rank_count; to++)
            printf(" %g", found.bandwidth[from * found.rank_count + to]);
        putchar('\n');
    }
    transport_probe_free(&found);
    require(transport_close(transport, patience));
}

static void launched(const long *numbers)
{
    (void)numbers;
    int answer = transport_launched(), started;
    MPI_Initialized(&started);
    printf("%d %d\n", answer, started);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(const long *numbers);
    } scenarios[] = {
        {"one-after-another", one_after_another},
        {"at-once", at_once},
        {"stream", stream},
        {"vast", vast},
        {"hosted", hosted},
        {"deserted", deserted},
        {"waiting", waiting},
        {"probe", probe},
        {"launched", launched},
    };
    long numbers[2] = {0};
    for (int i = 2; i < argc && i < 4; i++)
        numbers[i - 2] = strtol(argv[i], NULL, 10);
    for (size_t i = 0; argc > 1 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            scenarios[i].run(numbers);
            return 0;
        }
    }
    return 2;
}
