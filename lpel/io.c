/* Three ways to do I/O, cheapest first: at once if it would not block, through the conductor's
 * io_uring, or with the task on a spare thread for the duration. */
#include "lpel/io.h"

#include "lpel/ring.h"
#include "lpel/scheduler.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/uio.h>

enum { MAX_TRANSFER = 1 << 30 };

/* Out of line, so that the address of errno is not kept across a switch to another thread. */
__attribute__((noinline)) static int64_t transfer(const struct lpel_request *request, size_t size,
                                                  int flags)
{
    struct iovec part = {request->data, size};
    ssize_t done = request->operation == LPEL_READ ? preadv2(request->fd, &part, 1, -1, flags)
                                                   : pwritev2(request->fd, &part, 1, -1, flags);
    return done < 0 ? -errno : done;
}

/* Whether RWF_NOWAIT gave an answer, and not just a refusal to wait or to take the flag. */
static bool is_answer(int64_t result)
{
    return result != -EAGAIN && result != -EOPNOTSUPP && result != -EINVAL && result != -ENOSYS &&
           result != -EINTR;
}

static int64_t transfer_when_ready(const struct lpel_request *request)
{
    int64_t result = transfer(request, request->size, RWF_NOWAIT);
    if (is_answer(result) && result != 0)
        return result;
    /* A pipe that is ready takes PIPE_BUF bytes for certain. More could block past a cancel. */
    struct stat status;
    bool careful = request->operation == LPEL_WRITE && request->size > PIPE_BUF &&
                   fstat(request->fd, &status) == 0 && !S_ISREG(status.st_mode);
    return transfer(request, careful ? PIPE_BUF : request->size, 0);
}

static int64_t block(const struct lpel_request *request)
{
    bool sleeping = request->operation == LPEL_SLEEP;
    for (;;) {
        int64_t left = request->until - base_now();
        if (sleeping && left <= 0)
            return 0;
        struct timespec timeout = base_timespec(left);
        struct pollfd waits[] = {
            {request->task->pool->cancel_bell, POLLIN, 0},
            {request->fd, request->operation == LPEL_READ ? POLLIN : POLLOUT, 0},
            {request->interruptible ? request->task->pool->interrupt_bell : -1, POLLIN, 0}};
        if (ppoll(waits, 3, sleeping ? &timeout : NULL, NULL) <= 0)
            continue;
        if (waits[0].revents || waits[2].revents)
            return -ECANCELED;
        int64_t result = transfer_when_ready(request);
        if (result != -EAGAIN && result != -EINTR)
            return result;
    }
}

static int64_t block_on_spare_thread(const struct lpel_request *request)
{
    struct lpel_task *task = request->task;
    bool was_blocking = task->blocking;
    task->blocking = true;
    lpel_yield(task);
    int64_t result = block(request), done = 0;
    /* A write may go in small pieces, and the way here and back costs more than each. */
    for (struct lpel_request rest = *request;
         rest.operation == LPEL_WRITE && result > 0 && (size_t)result < rest.size;
         result = block(&rest)) {
        done += result;
        rest.data = (char *)rest.data + result;
        rest.size -= result;
    }
    task->blocking = was_blocking;
    if (!was_blocking) {
        lpel_spares_release(task);
        lpel_yield(task);
    }
    return result < 0 ? result : done + result;
}

static int64_t await(struct lpel_request *request)
{
    struct lpel_task *task = request->task;
    struct lpel_pool *pool = task->pool;
    request->interruptible = task->interruptible;
    if (!lpel_ring_submit(pool->ring, request))
        return block_on_spare_thread(request);
    int64_t start = base_now();
    lpel_count_outside(pool, 1);
    lpel_conductor_kick(pool);
    /* Even when cancelled: the kernel uses the buffer until the request is done. */
    while (!atomic_load(&request->done))
        lpel_fiber_suspend(task->fiber);
    lpel_count_outside(pool, -1);
    lpel_bump(&task->waited, base_now() - start);
    return request->result < 0 && lpel_cancelled(task) ? -ECANCELED : request->result;
}

/* When io_uring moves part of the bytes and then meets an error, such as a full disk, it reports
 * that part but leaves the file's position behind. The next write would succeed, on top of it. */
static int64_t await_transfer(struct lpel_request *request)
{
    off_t start = lseek(request->fd, 0, SEEK_CUR);
    int64_t result = await(request);
    if (start >= 0 && result > 0 && (size_t)result < request->size &&
        lseek(request->fd, 0, SEEK_CUR) == start)
        lseek(request->fd, start + result, SEEK_SET);
    return result;
}

static bool may_start(const struct lpel_task *task)
{
    return !lpel_cancelled(task) && !(task->interruptible && atomic_load(&task->pool->interrupted));
}

static int64_t move_bytes(struct lpel_task *task, enum lpel_operation operation, int fd, void *data,
                          size_t size)
{
    if (!may_start(task))
        return -ECANCELED;
    if (fd < 0) /* which poll would ignore, and so wait for ever */
        return -EBADF;
    struct lpel_request request = {.operation = operation,
                                   .fd = fd,
                                   .data = data,
                                   .size = size < MAX_TRANSFER ? size : MAX_TRANSFER,
                                   .task = task};
    int64_t result = transfer(&request, request.size, RWF_NOWAIT);
    /* Linux 5.9 and 5.10 can give 0 in place of EAGAIN, so confirm the end of a file. */
    if (result == 0 && operation == LPEL_READ && lseek(fd, 0, SEEK_CUR) >= 0)
        return transfer(&request, request.size, 0);
    return is_answer(result) ? result : await_transfer(&request);
}

int64_t lpel_read(struct lpel_task *task, int fd, void *data, size_t size)
{
    return move_bytes(task, LPEL_READ, fd, data, size);
}

int64_t lpel_write(struct lpel_task *task, int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        int64_t result = move_bytes(task, LPEL_WRITE, fd, (char *)data + done, size - done);
        if (result <= 0)
            return result ? result : -EIO;
        done += result;
    }
    return (int64_t)size;
}

int lpel_sleep(struct lpel_task *task, int64_t nanoseconds)
{
    if (!may_start(task))
        return -ECANCELED;
    struct lpel_request request = {
        .operation = LPEL_SLEEP, .fd = -1, .until = base_now() + nanoseconds, .task = task};
    return (int)await(&request);
}
