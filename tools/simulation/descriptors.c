/* Event descriptors are simulated, and are all that a thread can poll. Files are real, and reading
 * or writing one takes no virtual time. There is no io_uring, so a task that sleeps does so on a
 * blocking thread, as it does wherever the kernel denies that. */
#include "base/clock.h"
#include "tools/simulation/costs.h"
#include "tools/simulation/replace.h"
#include "tools/simulation/thread.h"

#include <errno.h>
#include <liburing.h>
#include <limits.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/uio.h>
#include <unistd.h>

enum { FIRST_BELL = 1 << 30 }; /* above any real descriptor */

/* A thread waits on the first bell that it polls, which becomes the companion of the others. */
static struct bell {
    uint64_t count;
    struct bell *companion;
    bool open;
} bells[1 << 16];
static int next_bell;

REPLACE(eventfd);
REPLACE(eventfd_read);
REPLACE(eventfd_write);
REPLACE(close);
REPLACE(ppoll);
REPLACE(preadv2);
REPLACE(pwritev2);
REPLACE(io_uring_queue_init);

static struct bell *bell_of(int fd)
{
    return fd >= FIRST_BELL ? &bells[fd - FIRST_BELL] : NULL;
}

int eventfd_simulated(unsigned count, int flags)
{
    (void)flags;
    const int most = sizeof bells / sizeof *bells;
    for (int tries = 0; tries < most; tries++, next_bell = (next_bell + 1) % most) {
        if (!bells[next_bell].open) {
            bells[next_bell] = (struct bell){.count = count, .open = true};
            return FIRST_BELL + next_bell;
        }
    }
    errno = EMFILE;
    return -1;
}

int close_simulated(int fd)
{
    if (!bell_of(fd))
        return close_real(fd);
    bell_of(fd)->open = false;
    return 0;
}

int eventfd_read_simulated(int fd, eventfd_t *count)
{
    *count = bell_of(fd)->count;
    bell_of(fd)->count = 0;
    sim_charge(SIM_SYSTEM_CALL_COST);
    return 0;
}

int eventfd_write_simulated(int fd, eventfd_t count)
{
    struct bell *bell = bell_of(fd);
    bell->count += count;
    sim_wake(bell->companion ? bell->companion : bell, INT_MAX);
    sim_charge(SIM_SYSTEM_CALL_COST);
    return 0;
}

static int count_ready(struct pollfd *polls, nfds_t count)
{
    int ready = 0;
    for (struct pollfd *poll = polls; poll < polls + count; poll++) {
        struct bell *bell = bell_of(poll->fd);
        ready += (poll->revents =
                      (short)((bell ? bell->count > 0 : poll->fd >= 0) ? poll->events : 0)) != 0;
        if (bell)
            bell->companion = bell_of(polls->fd);
    }
    return ready;
}

int ppoll_simulated(struct pollfd *polls, nfds_t count, const struct timespec *timeout,
                    const sigset_t *signals)
{
    (void)signals;
    sim_charge(SIM_SYSTEM_CALL_COST);
    int64_t deadline =
        timeout ? sim_clock() + timeout->tv_sec * BASE_SECOND + timeout->tv_nsec : SIM_NEVER;
    while (!count_ready(polls, count) && sim_wait(bell_of(polls->fd), deadline))
        ;
    return count_ready(polls, count);
}

ssize_t preadv2_simulated(int fd, const struct iovec *parts, int count, off_t offset, int flags)
{
    return preadv2_real(fd, parts, count, offset, flags & ~RWF_NOWAIT);
}

ssize_t pwritev2_simulated(int fd, const struct iovec *parts, int count, off_t offset, int flags)
{
    return pwritev2_real(fd, parts, count, offset, flags & ~RWF_NOWAIT);
}

int io_uring_queue_init_simulated(unsigned entries, struct io_uring *ring, unsigned flags)
{
    (void)entries, (void)ring, (void)flags;
    return -ENOSYS;
}
