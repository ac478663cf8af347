/* The Open MPI back end. A few receives from any rank stand ready for each
 * channel's packets. One MPI_Testsome covers them and every transfer. */
#include <mpi.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "transport/backend.h"
#include "transport/mpi_process.h"

enum {
    CONTROL_LISTENERS = 8,
    LISTENERS = 24,
    FIRST_CAPACITY = 64,
    SETUP_PAUSE = 50 * BASE_US,
};

struct operation {
    struct transport_tally *tally;
    int peer;
    int bytes_sent; /* negative for a receive */
};

struct mpi {
    struct transport *transport;
    MPI_Comm communicator;
    int count, capacity; /* of these four arrays, which start with the listeners */
    MPI_Request *requests;
    struct operation *operations;
    int *indices;
    MPI_Status *statuses;
    char packets[LISTENERS][TRANSPORT_BLOCK];
};

static int check(int code, int peer, weir_error *error)
{
    if (code == MPI_SUCCESS)
        return WEIR_OK;
    char cause[MPI_MAX_ERROR_STRING] = "";
    int length;
    MPI_Error_string(code, cause, &length);
    if (peer < 0)
        return base_fail(error, "MPI failed: %s", cause);
    return base_fail(error, "a transfer to or from rank %d failed: %s", peer, cause);
}

static void *grown(void *array, size_t count, size_t size, bool *enough)
{
    void *larger = reallocarray(array, count, size);
    *enough &= larger != NULL;
    return larger ? larger : array;
}

static bool make_room(struct mpi *mpi)
{
    if (mpi->count < mpi->capacity)
        return true;
    int capacity = mpi->capacity ? 2 * mpi->capacity : FIRST_CAPACITY;
    bool enough = true;
    mpi->requests = grown(mpi->requests, capacity, sizeof(MPI_Request), &enough);
    mpi->operations = grown(mpi->operations, capacity, sizeof *mpi->operations, &enough);
    mpi->indices = grown(mpi->indices, capacity, sizeof *mpi->indices, &enough);
    mpi->statuses = grown(mpi->statuses, capacity, sizeof *mpi->statuses, &enough);
    if (enough)
        mpi->capacity = capacity;
    return enough;
}

static int start(struct mpi *mpi, const struct transport_transfer *transfer, bool sending,
                 weir_error *error)
{
    if (!make_room(mpi))
        return base_no_memory(error);
    int size = (int)transfer->size, peer = transfer->peer, tag = transfer->tag;
    MPI_Request *request = &mpi->requests[mpi->count];
    mpi_process_lock();
    int code =
        sending ? MPI_Isend(transfer->data, size, MPI_BYTE, peer, tag, mpi->communicator, request)
                : MPI_Irecv(transfer->data, size, MPI_BYTE, peer, tag, mpi->communicator, request);
    int status = check(code, peer, error);
    mpi_process_unlock();
    if (status == WEIR_OK)
        mpi->operations[mpi->count++] =
            (struct operation){transfer->tally, peer, sending ? size : -1};
    return status;
}

static int mpi_send(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    return start(self, transfer, true, error);
}

static int mpi_receive(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    return start(self, transfer, false, error);
}

static int listen_at(struct mpi *mpi, int index, weir_error *error)
{
    int tag = TRANSPORT_PACKETS + (index < CONTROL_LISTENERS ? TRANSPORT_CONTROL : TRANSPORT_DATA);
    return check(MPI_Irecv(mpi->packets[index], TRANSPORT_BLOCK, MPI_BYTE, MPI_ANY_SOURCE, tag,
                           mpi->communicator, &mpi->requests[index]),
                 -1, error);
}

static int complete(struct mpi *mpi, int index, const MPI_Status *status, weir_error *error)
{
    int bytes = index < LISTENERS ? -1 : mpi->operations[index].bytes_sent;
    if (bytes < 0)
        MPI_Get_count(status, MPI_BYTE, &bytes);
    if (index >= LISTENERS) {
        transport_finished(mpi->transport, mpi->operations[index].tally, bytes);
        return WEIR_OK;
    }
    if (transport_packet_arrived(mpi->transport, status->MPI_SOURCE, mpi->packets[index], bytes,
                                 error))
        return WEIR_FAILED;
    return listen_at(mpi, index, error);
}

static void drop_finished(struct mpi *mpi)
{
    int kept = LISTENERS;
    for (int i = LISTENERS; i < mpi->count; i++) {
        if (mpi->requests[i] != MPI_REQUEST_NULL) {
            mpi->requests[kept] = mpi->requests[i];
            mpi->operations[kept++] = mpi->operations[i];
        }
    }
    mpi->count = kept;
}

static int test(struct mpi *mpi, int *done, weir_error *error)
{
    int code = MPI_Testsome(mpi->count, mpi->requests, done, mpi->indices, mpi->statuses);
    for (int i = 0; code == MPI_ERR_IN_STATUS && i < *done; i++) {
        int index = mpi->indices[i];
        int peer = index < LISTENERS ? mpi->statuses[i].MPI_SOURCE : mpi->operations[index].peer;
        if (check(mpi->statuses[i].MPI_ERROR, peer, error))
            return WEIR_FAILED;
    }
    return check(code, -1, error);
}

static int mpi_poll(void *self, weir_error *error)
{
    struct mpi *mpi = self;
    int done = 0, status = WEIR_OK;
    mpi_process_lock();
    /* Open MPI looks at the network only after finding nothing done, and leaves what that completes
     * for the next call to report. */
    for (int attempt = 0; attempt < 2 && done == 0 && status == WEIR_OK; attempt++)
        status = test(mpi, &done, error);
    for (int i = 0; i < done && status == WEIR_OK; i++)
        status = complete(mpi, mpi->indices[i], &mpi->statuses[i], error);
    mpi_process_unlock();
    if (done > 0)
        drop_finished(mpi);
    return status;
}

static void mpi_pause(void *self, int64_t nanoseconds)
{
    (void)self;
    struct timespec time = base_timespec(nanoseconds);
    nanosleep(&time, NULL);
}

/* Returns whether MPI has let go of every buffer. Sends cannot be taken back. */
static bool cancel_all(struct mpi *mpi)
{
    bool released = true;
    for (int i = 0; i < mpi->count; i++) {
        if (mpi->requests[i] == MPI_REQUEST_NULL)
            continue;
        if (i < LISTENERS || mpi->operations[i].bytes_sent < 0)
            MPI_Cancel(&mpi->requests[i]);
        int done = 0;
        MPI_Test(&mpi->requests[i], &done, MPI_STATUS_IGNORE);
        released &= done != 0;
    }
    return released;
}

static bool mpi_close(void *self, bool orderly)
{
    struct mpi *mpi = self;
    mpi_process_lock();
    bool released = cancel_all(mpi);
    /* Otherwise blocks may still come, and must not find a new communicator in this one's place. */
    if (orderly && mpi->communicator != MPI_COMM_NULL)
        MPI_Comm_free(&mpi->communicator);
    mpi_process_unlock();
    mpi_process_leave(orderly);
    free(mpi->requests);
    free(mpi->operations);
    free(mpi->indices);
    free(mpi->statuses);
    if (released)
        free(mpi);
    return released;
}

static const struct transport_backend mpi_backend = {
    .send = mpi_send,
    .receive = mpi_receive,
    .poll = mpi_poll,
    .pause = mpi_pause,
    .close = mpi_close,
};

/* Called with the lock, which it gives up while it sleeps. */
static int duplicate(MPI_Comm original, MPI_Comm *copy, weir_error *error)
{
    int between_groups = 0;
    if (original == MPI_COMM_NULL ||
        MPI_Comm_test_inter(original, &between_groups) != MPI_SUCCESS || between_groups)
        return base_usage(error, "the communicator is null, or joins two groups");
    MPI_Request request;
    int done = 0, code = MPI_Comm_idup(original, copy, &request);
    for (int64_t start = base_now(); code == MPI_SUCCESS && !done;) {
        /* Open MPI advances this operation only once in several calls. */
        for (int i = 0; i < 16 && code == MPI_SUCCESS && !done; i++)
            code = MPI_Test(&request, &done, MPI_STATUS_IGNORE);
        mpi_process_unlock();
        mpi_pause(NULL, base_now() - start < 50 * BASE_MS ? SETUP_PAUSE : BASE_MS);
        mpi_process_lock();
    }
    if (code == MPI_SUCCESS)
        code = MPI_Comm_set_errhandler(*copy, MPI_ERRORS_RETURN);
    return check(code, -1, error);
}

static int connect_ranks(struct mpi *mpi, MPI_Comm original, weir_error *error)
{
    mpi->communicator = MPI_COMM_NULL;
    int status = duplicate(original, &mpi->communicator, error);
    if (status)
        return status;
    if (!make_room(mpi))
        return base_no_memory(error);
    for (; mpi->count < LISTENERS; mpi->count++)
        if (listen_at(mpi, mpi->count, error))
            return WEIR_FAILED;
    int rank, size;
    MPI_Comm_rank(mpi->communicator, &rank);
    MPI_Comm_size(mpi->communicator, &size);
    mpi->transport = transport_create(&mpi_backend, mpi, rank, size);
    return mpi->transport ? WEIR_OK : base_no_memory(error);
}

int transport_open_mpi(const void *communicator, struct transport **transport, weir_error *error)
{
    struct mpi *mpi = calloc(1, sizeof *mpi);
    if (!mpi)
        return base_no_memory(error);
    int status = mpi_process_join(!communicator, error);
    if (status) {
        free(mpi);
        return status;
    }
    mpi_process_lock();
    status =
        connect_ranks(mpi, communicator ? *(const MPI_Comm *)communicator : MPI_COMM_WORLD, error);
    mpi_process_unlock();
    if (status == WEIR_OK) {
        *transport = mpi->transport; // NOLINT(clang-analyzer-unix.Malloc): it owns `mpi`
        return WEIR_OK;
    }
    mpi_close(mpi, status == WEIR_USAGE); /* a refused communicator has kept nobody waiting */
    return status; // NOLINT(clang-analyzer-unix.Malloc): buffers that MPI still holds must stay
}
