/* flood weir|mpi|mpi-batch SIZE SECONDS PAUSE_US, on two ranks.
 *
 * Rank 0 sends messages of one size as fast as they go. Rank 1 prints how many arrived a second
 * after a warm-up. With `weir`, both sleep after an empty poll, and rank 0 also prints the median
 * round trip of control messages sent meanwhile. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "transport/transport.h"

enum { LARGEST_BODY = 16 * 1024, BATCH = 64, MAX_PINGS = 1024, PING_SPACING = 10 * BASE_MS };

struct flood {
    struct transport *transport;
    size_t size;
    int64_t duration, pause;
    char *buffer;
    bool stopped;
    int64_t began, counted_since, counted_until;
    uint64_t arrived, counted;
    int64_t ping_sent, next_ping, pings[MAX_PINGS];
    size_t ping_count;
};

static void must(int status, const weir_error *error)
{
    if (status) {
        fprintf(stderr, "flood: %s\n", error->message);
        exit(1);
    }
}

/* Returns whether the time is up. The first quarter of it is the warm-up. */
static bool count(struct flood *flood, uint64_t messages)
{
    int64_t now = base_now();
    if (!flood->began)
        flood->began = now;
    if (flood->counted_since) {
        flood->counted += messages;
        flood->counted_until = now;
    } else if (now - flood->began > flood->duration / 4) {
        flood->counted_since = now;
    }
    return flood->counted && now - flood->began > flood->duration;
}

static void print_rate(const struct flood *flood)
{
    printf("rate %g\n", (double)flood->counted * BASE_SECOND /
                            (double)(flood->counted_until - flood->counted_since));
}

static void send_control(struct flood *flood, char word)
{
    weir_error error;
    must(transport_send(flood->transport, 1 - transport_rank(flood->transport), TRANSPORT_CONTROL,
                        &(struct transport_message){.body = &word, .size = 1}, &error),
         &error);
}

static bool allocate(void *context, struct transport_attachment *attachment)
{
    attachment->data = ((struct flood *)context)->buffer;
    return true;
}

static bool deliver(void *context, int from, enum transport_channel channel,
                    const struct transport_message *message)
{
    struct flood *flood = context;
    if (channel == TRANSPORT_DATA) {
        memcpy(flood->buffer, message->body, message->size); /* as MPI_Recv would */
        flood->arrived++;
    } else if (from == 0) {
        send_control(flood, 'p');
    } else if (*(const char *)message->body == 's') {
        flood->stopped = true;
    } else {
        flood->pings[flood->ping_count++] = base_now() - flood->ping_sent;
        flood->next_ping = base_now() + PING_SPACING;
    }
    return true;
}

static void poll_or_sleep(struct flood *flood)
{
    weir_error error;
    bool progress = false;
    must(transport_poll(flood->transport, &progress, &error), &error);
    struct timespec pause = base_timespec(flood->pause);
    if (!progress && flood->pause)
        nanosleep(&pause, NULL);
}

static int compare(const void *a, const void *b)
{
    int64_t x = *(const int64_t *)a, y = *(const int64_t *)b;
    return (x > y) - (x < y);
}

static void weir_sender(struct flood *flood)
{
    bool attached = flood->size > LARGEST_BODY;
    struct transport_attachment attachment = {flood->buffer, flood->size, NULL};
    struct transport_message message = {flood->buffer, attached ? 0 : flood->size, &attachment,
                                        attached};
    /* The totals count a word of framing for each message, and hardly anything else. */
    uint64_t queued = 0, ahead = attached ? 2 * flood->size : 256 * 1024;
    weir_error error;
    while (!flood->stopped) {
        uint64_t sent = transport_traffic(flood->transport, 1).bytes_sent;
        for (; queued < sent + ahead; queued += flood->size + 8)
            must(transport_send(flood->transport, 1, TRANSPORT_DATA, &message, &error), &error);
        if (base_now() > flood->next_ping && flood->ping_count < MAX_PINGS) {
            flood->next_ping = INT64_MAX;
            flood->ping_sent = base_now();
            send_control(flood, 'p');
        }
        poll_or_sleep(flood);
    }
    qsort(flood->pings, flood->ping_count, sizeof *flood->pings, compare);
    int64_t median = flood->pings[flood->ping_count / 2];
    printf("ping %g\n", (double)median / BASE_SECOND);
}

static void run_weir(struct flood *flood)
{
    weir_error error;
    must(transport_open_mpi(NULL, &flood->transport, &error), &error);
    struct transport_handler handler = {.context = flood, .allocate = allocate, .deliver = deliver};
    transport_set_handler(flood->transport, &handler);
    if (transport_rank(flood->transport) == 0) {
        weir_sender(flood);
    } else {
        do {
            flood->arrived = 0;
            poll_or_sleep(flood);
        } while (!flood->arrived || !count(flood, flood->arrived));
        send_control(flood, 's');
        print_rate(flood);
    }
    transport_close(flood->transport, INT64_C(10) * BASE_SECOND);
}

/* One MPI message each: blocking, or with a batch of them under way at once. */
static void exchange(struct flood *flood, int rank, int messages, bool batched)
{
    MPI_Request requests[BATCH];
    int size = (int)flood->size;
    for (int i = 0; i < messages; i++) {
        char *data = flood->buffer + i * flood->size;
        if (batched && rank == 0)
            MPI_Isend(data, size, MPI_BYTE, 1, 0, MPI_COMM_WORLD, &requests[i]);
        else if (batched)
            MPI_Irecv(data, size, MPI_BYTE, 0, 0, MPI_COMM_WORLD, &requests[i]);
        else if (rank == 0)
            MPI_Send(data, size, MPI_BYTE, 1, 0, MPI_COMM_WORLD);
        else
            MPI_Recv(data, size, MPI_BYTE, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
    if (batched)
        MPI_Waitall(messages, requests, MPI_STATUSES_IGNORE);
}

/* The ranks agree whether to go on only once in many messages, so that it costs little. */
static void run_mpi(struct flood *flood, bool batched)
{
    int rank, messages = flood->size > LARGEST_BODY ? 1 : BATCH;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int done = 0; !done;) {
        for (int i = 0; i < messages; i++)
            exchange(flood, rank, messages, batched);
        done = count(flood, (uint64_t)messages * messages);
        MPI_Bcast(&done, 1, MPI_INT, 1, MPI_COMM_WORLD);
    }
    if (rank == 1)
        print_rate(flood);
    MPI_Finalize();
}

int main(int argc, char **argv)
{
    if (argc != 5) {
        fputs("usage: flood weir|mpi|mpi-batch SIZE SECONDS PAUSE_US\n", stderr);
        return 2;
    }
    struct flood flood = {.size = strtoull(argv[2], NULL, 10),
                          .duration = (int64_t)(strtod(argv[3], NULL) * BASE_SECOND),
                          .pause = strtoll(argv[4], NULL, 10) * BASE_US};
    size_t room = flood.size + BATCH * LARGEST_BODY;
    flood.buffer = malloc(room);
    if (!flood.buffer)
        return 1;
    memset(flood.buffer, 1, room);
    if (strcmp(argv[1], "weir") == 0)
        run_weir(&flood);
    else
        run_mpi(&flood, strcmp(argv[1], "mpi-batch") == 0);
    free(flood.buffer);
    return 0;
}
