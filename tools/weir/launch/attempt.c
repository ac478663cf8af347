#include "tools/weir/launch/attempt.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/number.h"

#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* In seconds. */
enum {
    START_TIME = 20, /* beyond the silence limit, for logins and for starting the daemons */
    GRACE_TIME = 5,  /* a failed run waits 2 s for a verdict, and 2 s more for its peers to close */
    KILL_TIME = 30,  /* beyond the silence limit, for the kernel to take down a large process */
    TIDY_TIME = 1    /* for mpirun to remove its files, when it has no ranks left */
};

enum { SIGNALS, LISTENER, STREAMS, FIRST_LINK }; /* what is polled */

struct watch {
    struct attempt *attempt;
    const struct launch *launch;
    struct requests *requests;
    struct process mpirun;
    struct link_listener listener;
    struct pollfd *events;
    int joined, gone;
    bool killing;
    double deadline; /* for starting, then for ending after a failure, then for dying */
};

static double now(void)
{
    return (double)base_now() / BASE_SECOND;
}

static void tell_all(const struct watch *watch, enum link_kind kind, int value)
{
    for (int i = 0; i < watch->attempt->count; i++)
        if (watch->attempt->ranks[i].state == RANK_RUNNING)
            link_send(watch->attempt->ranks[i].link, kind, value);
}

static void release(struct attempt_rank *rank)
{
    if (rank->link >= 0)
        close(rank->link);
    rank->link = -1;
}

/* ---- Failures and losses */

static void end_within(struct watch *watch, double seconds)
{
    if (!watch->killing)
        watch->deadline = fmin(watch->deadline, now() + seconds);
}

/* Returns where to describe it, which is nowhere unless it is the first. */
static weir_error *note_loss(struct watch *watch, int rank, double grace)
{
    end_within(watch, grace);
    if (*watch->attempt->loss.message)
        return NULL;
    watch->attempt->lost_rank = rank;
    return &watch->attempt->loss;
}

/* Signals that a program brings on itself, unless it says that another process sent them. */
static bool is_own_doing(int number)
{
    return number == SIGSEGV || number == SIGABRT || number == SIGBUS || number == SIGFPE ||
           number == SIGILL || number == SIGTRAP || number == SIGSYS || number == SIGPIPE ||
           number == SIGXFSZ;
}

static void on_end(struct watch *watch, int index, int status)
{
    struct attempt *attempt = watch->attempt;
    struct attempt_rank *rank = &attempt->ranks[index];
    int number = process_signal_of(status);
    number = rank->signalled_by ? rank->signalled_by : is_own_doing(number) ? 0 : number;
    if (status == 0) {
        release(rank);
    } else if (number && status != WEIR_SUSPENDED && !watch->requests->cancelled_by) {
        base_fail(note_loss(watch, index, 0), "rank %d (%s) was ended by SIG%s", index, rank->host,
                  sigabbrev_np(number));
    } else {
        attempt->status = attempt->status && status != WEIR_SUSPENDED ? attempt->status : status;
        end_within(watch, GRACE_TIME);
    }
}

/* If two hosts cannot reach each other, either may go, but the first has the input and the output.
 * So a complaint about that one waits for the complaint that it will make in turn. */
static void on_complaint(struct watch *watch, int index, int about)
{
    struct attempt_rank *ranks = watch->attempt->ranks, *accused = &ranks[about];
    if (accused->state == RANK_GONE || watch->killing)
        return;
    bool is_first = strcmp(accused->host, ranks[0].host) == 0;
    bool is_beside = strcmp(accused->host, ranks[index].host) == 0;
    accused->is_silent |= !is_first && !is_beside;
    base_fail(note_loss(watch, about, is_first && !is_beside ? GRACE_TIME : 0),
              "rank %d (%s) stopped answering rank %d (%s)", about, accused->host, index,
              ranks[index].host);
}

static void on_silence(struct watch *watch, int index)
{
    struct attempt_rank *rank = &watch->attempt->ranks[index];
    rank->is_silent = true;
    release(rank);
    base_fail(note_loss(watch, index, 0), "%s has been silent for %s", rank->host,
              base_format_time(watch->launch->silence_limit).text);
}

static void hear(struct watch *watch, int index, bool is_readable)
{
    struct attempt_rank *rank = &watch->attempt->ranks[index];
    struct link_message message;
    if (!is_readable) {
        if (link_silence(rank->link) < watch->launch->silence_limit + LINK_MARGIN)
            return;
        on_silence(watch, index);
    } else if (!link_receive(rank->link, &message)) {
        release(rank);
        if (!watch->killing)
            base_fail(note_loss(watch, index, 0), "rank %d (%s) was killed with its supervisor",
                      index, rank->host);
    } else if (message.kind == LINK_PEER_SILENT) {
        if (message.value >= 0 && message.value < watch->attempt->count)
            on_complaint(watch, index, message.value);
        return;
    } else if (message.kind == LINK_SIGNALLED) {
        rank->signalled_by = process_signal_of(SIGNALLED + (message.value & INT8_MAX));
        return;
    } else if (message.kind == LINK_CUT_OFF) {
        on_silence(watch, index);
    } else if (message.kind == LINK_ENDED) {
        on_end(watch, index, message.value);
    }
    rank->state = RANK_GONE;
    watch->gone++;
}

/* ---- The course of an attempt */

/* Waits for a tick at most, and serves rank 0's request for the standard streams. */
static void await_event(struct watch *watch)
{
    const struct attempt *attempt = watch->attempt;
    struct pollfd *events = watch->events;
    events[SIGNALS].fd = watch->requests->signals;
    events[LISTENER].fd = watch->listener.socket;
    events[STREAMS].fd = watch->mpirun.streams.listener;
    int count = FIRST_LINK + (attempt->started ? attempt->count : 0);
    for (int i = FIRST_LINK; i < count; i++) {
        const struct attempt_rank *rank = &attempt->ranks[i - FIRST_LINK];
        events[i].fd = rank->state == RANK_RUNNING ? rank->link : -1;
    }
    for (int i = 0; i < count; i++)
        events[i] = (struct pollfd){.fd = events[i].fd, .events = POLLIN};
    poll(events, count, LINK_TICK_MS);
    if (events[STREAMS].revents)
        streams_give(&watch->mpirun.streams);
}

static int admit(struct watch *watch, weir_error *error)
{
    struct attempt *attempt = watch->attempt;
    struct link_greeting greeting;
    int link, status = link_accept(&watch->listener, &link, &greeting, error);
    if (link < 0)
        return status;
    if (greeting.rank < 0 || greeting.rank >= attempt->count ||
        attempt->ranks[greeting.rank].state != RANK_ABSENT) {
        close(link);
        return WEIR_OK;
    }
    struct attempt_rank *rank = &attempt->ranks[greeting.rank];
    *rank = (struct attempt_rank){.link = link, .state = RANK_RUNNING};
    memcpy(rank->host, greeting.host, sizeof rank->host);
    watch->joined++;
    return WEIR_OK;
}

/* Any request ends the attempt at this stage, when there is nothing yet to drain or to save. */
static int gather(struct watch *watch, bool input_is_spent, weir_error *error)
{
    struct attempt *attempt = watch->attempt;
    watch->deadline = now() + watch->launch->silence_limit + START_TIME;
    while (watch->joined < attempt->count) {
        await_event(watch);
        if (watch->events[LISTENER].revents && admit(watch, error))
            return WEIR_FAILED;
        if (requests_read(watch->requests) || process_has_ended(&watch->mpirun) ||
            now() > watch->deadline)
            return WEIR_OK;
    }
    link_stop_listening(&watch->listener);
    for (int i = 0; i < attempt->count; i++)
        link_send(attempt->ranks[i].link, LINK_START, i == 0 && input_is_spent);
    attempt->started = true;
    watch->deadline = INFINITY;
    return WEIR_OK;
}

static int fail_for_survivor(const struct attempt *attempt, weir_error *error)
{
    int index = 0;
    while (attempt->ranks[index].state == RANK_GONE)
        index++;
    return base_fail(error, "%s%srank %d (%s) cannot be killed, so the job is not started again",
                     attempt->loss.message, *attempt->loss.message ? "; " : "", index,
                     attempt->ranks[index].host);
}

static int see_through(struct watch *watch, weir_error *error)
{
    struct attempt *attempt = watch->attempt;
    double patience = isinf(watch->launch->silence_limit) ? 0 : watch->launch->silence_limit;
    while (watch->gone < attempt->count) {
        await_event(watch);
        for (int number; (number = requests_read(watch->requests));) {
            tell_all(watch, LINK_SIGNAL, number);
            if (number == SIGTERM)
                watch->deadline = fmin(watch->deadline, now() + GRACE_TIME);
        }
        for (int i = 0; i < attempt->count; i++)
            if (attempt->ranks[i].state == RANK_RUNNING)
                hear(watch, i, watch->events[FIRST_LINK + i].revents);
        if (watch->gone < attempt->count && process_has_ended(&watch->mpirun))
            base_fail(note_loss(watch, -1, 0), "mpirun ended before the ranks did");
        if (watch->gone == attempt->count || now() < watch->deadline)
            continue;
        bool cancelled = watch->requests->cancelled_by;
        if (watch->killing)
            return cancelled ? WEIR_OK : fail_for_survivor(attempt, error);
        tell_all(watch, LINK_KILL, 0);
        watch->killing = true;
        watch->deadline = now() + (cancelled ? LINK_MARGIN : patience + KILL_TIME);
    }
    return WEIR_OK;
}

/* After a success mpirun may have output to pass on, and a reader may take any time over that. */
static void await_mpirun(struct watch *watch, double seconds, bool may_have_output)
{
    int cancelled_by = watch->requests->cancelled_by;
    for (double deadline = now() + seconds; !process_has_ended(&watch->mpirun);) {
        if (may_have_output && poll(&(struct pollfd){STDOUT_FILENO, POLLOUT, 0}, 1, 0) == 0)
            deadline = now() + seconds;
        if (now() > deadline || watch->requests->cancelled_by != cancelled_by)
            return;
        poll(&(struct pollfd){.fd = watch->requests->signals, .events = POLLIN}, 1, LINK_TICK_MS);
        while (requests_read(watch->requests))
            continue;
    }
}

/* Told to stop before it sees a rank fail, mpirun does not add its own account of the failure. */
static int dismiss(struct watch *watch, weir_error *error)
{
    struct attempt *attempt = watch->attempt;
    bool is_abandoned = !attempt->started || *attempt->loss.message ||
                        (attempt->status && watch->requests->cancelled_by);
    bool is_direct = mpirun_is_first_here(watch->launch) && !isatty(STDOUT_FILENO);
    if (is_abandoned)
        process_signal(&watch->mpirun, SIGTERM);
    for (int i = 0; i < attempt->count; i++)
        release(&attempt->ranks[i]);
    link_stop_listening(&watch->listener);
    if (is_abandoned)
        await_mpirun(watch, TIDY_TIME, false);
    else
        await_mpirun(watch, CANCEL_SECONDS + (is_direct ? 0 : watch->launch->silence_limit),
                     !is_direct);
    bool was_stuck = !process_has_ended(&watch->mpirun);
    process_close(&watch->mpirun);
    if (attempt->status || (was_stuck && is_direct))
        return WEIR_OK;
    attempt->status = watch->mpirun.status;
    return was_stuck ? base_fail(error, "all ranks succeeded, but mpirun did not end, and may not "
                                        "have passed on all of their output")
                     : WEIR_OK;
}

int attempt_run(struct attempt *attempt, const struct launch *launch, struct requests *requests,
                bool input_is_spent, weir_error *error)
{
    *attempt = (struct attempt){.count = (int)launch->ranks, .lost_rank = -1};
    struct watch watch = {attempt, launch, requests, .mpirun.streams.listener = -1,
                          .listener.socket = -1};
    attempt->ranks = calloc(attempt->count, sizeof *attempt->ranks);
    watch.events = calloc(FIRST_LINK + attempt->count, sizeof *watch.events);
    if (!attempt->ranks || !watch.events) {
        free(watch.events);
        return base_no_memory(error);
    }
    for (int i = 0; i < attempt->count; i++)
        attempt->ranks[i].link = -1;
    int status = link_listen(&watch.listener, launch, error);
    if (status == WEIR_OK)
        status = process_start(&watch.mpirun, launch, error);
    if (status == WEIR_OK)
        status = gather(&watch, input_is_spent, error);
    if (attempt->started)
        status = see_through(&watch, error);
    if (!attempt->status && (!attempt->started || watch.killing || *attempt->loss.message))
        attempt->status = WEIR_FAILED;
    int dismissed = dismiss(&watch, status == WEIR_OK ? error : NULL);
    attempt->quiet = watch.mpirun.quiet;
    free(watch.events);
    return status != WEIR_OK ? status : dismissed;
}
