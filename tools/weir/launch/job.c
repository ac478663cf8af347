#include "tools/weir/launch/job.h"

#include "base/error.h"
#include "tools/weir/launch/hosts.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct job {
    struct launch launch; /* with the hosts that are left */
    char *hosts;          /* those, once some are gone */
    struct requests requests;
    bool started, quiet;
    int status;      /* as a shell would give it */
    weir_error loss; /* that ended the job, or empty */
};

/* ---- Without restarts, mpirun is left to end the job. */

static int run_once(struct job *job, weir_error *error)
{
    struct process mpirun;
    int status = process_start(&mpirun, &job->launch, error);
    while (!process_has_ended(&mpirun)) {
        struct pollfd events[] = {{.fd = job->requests.signals, .events = POLLIN},
                                  {.fd = mpirun.streams.listener, .events = POLLIN}};
        if (poll(events, 2, job->requests.cancelled_by ? CANCEL_SECONDS * 1000 : -1) == 0)
            break;
        for (int number; (number = requests_read(&job->requests));)
            process_signal(&mpirun, number);
        if (events[1].revents)
            streams_give(&mpirun.streams);
    }
    job->started = mpirun.streams.listener < 0; /* or rank 0 never came for them */
    process_close(&mpirun);
    /* Version 4 ends with 0 if it is to pass on a signal before it has reached its hosts. */
    job->status = mpirun.status || job->started ? mpirun.status : WEIR_FAILED;
    job->quiet = mpirun.quiet;
    return status;
}

/* ---- With restarts */

static bool is_asked_to_stop(struct requests *requests)
{
    while (requests_read(requests))
        continue;
    return requests->cancelled_by || requests->drain || requests->suspend;
}

/* Leaves out the silent hosts of `attempt`, and says what happens next. */
static int prepare_restart(struct job *job, const struct attempt *attempt, int64_t restart,
                           weir_error *error)
{
    int64_t count;
    char *silent = hosts_silent(attempt), *hosts = NULL;
    if (!silent)
        return base_no_memory(error);
    int status = WEIR_OK;
    if (*silent && !(hosts = hosts_remaining(job->launch.hosts, attempt, &count))) {
        status = base_no_memory(error);
    } else if (hosts && !count) {
        status = base_fail(error, "%s, and no host is left", job->loss.message);
        free(hosts);
    } else if (hosts) {
        free(job->hosts);
        job->launch.hosts = job->hosts = hosts;
        job->launch.ranks = count;
    }
    if (status == WEIR_OK)
        fprintf(stderr, "weir launch: %s; starting again%s%s (restart %lld of %lld)\n",
                job->loss.message, *silent ? " without " : "", silent, (long long)restart,
                (long long)job->launch.restarts);
    free(silent);
    return status;
}

/* A host that is shutting down first ends its ranks, and then cannot be reached. So if mpirun does
 * not start, the host of the last loss is to blame, unless it was left out already. */
static bool blame_last_loss(struct job *job, struct attempt *last)
{
    if (!last->ranks || last->lost_rank < 0 || last->count != job->launch.ranks ||
        mpirun_is_only_here(&job->launch))
        return false;
    struct attempt_rank *rank = &last->ranks[last->lost_rank];
    if (mpirun_is_first_here(&job->launch) && strcmp(rank->host, last->ranks[0].host) == 0)
        return false;
    rank->is_silent = true;
    base_fail(&job->loss, "mpirun could not start the job");
    return true;
}

static int run_with_restarts(struct job *job, weir_error *error)
{
    off_t input_start = lseek(STDIN_FILENO, 0, SEEK_CUR);
    struct attempt last = {0}; /* that started */
    bool input_is_spent = false;
    int status = WEIR_OK;
    for (int64_t restart = 1; status == WEIR_OK; restart++) {
        struct attempt attempt;
        status = attempt_run(&attempt, &job->launch, &job->requests, input_is_spent, error);
        job->started = attempt.started;
        job->quiet = attempt.quiet;
        job->loss = attempt.loss;
        job->status = attempt.status;
        free(attempt.started ? last.ranks : attempt.ranks);
        last = attempt.started ? attempt : last;
        if (status != WEIR_OK || job->status == WEIR_SUSPENDED ||
            is_asked_to_stop(&job->requests) || restart > job->launch.restarts ||
            !(attempt.started ? *attempt.loss.message : blame_last_loss(job, &last)))
            break;
        status = prepare_restart(job, &last, restart, error);
        input_is_spent = input_start < 0 || lseek(STDIN_FILENO, input_start, SEEK_SET) < 0;
    }
    if (status == WEIR_OK && input_is_spent && job->status == WEIR_FAILED && job->started &&
        !*job->loss.message && !job->requests.cancelled_by)
        fputs("weir launch: note: standard input is not a file, so a job that has been started "
              "again cannot read it\n",
              stderr);
    free(last.ranks);
    return status;
}

/* ---- The outcome */

static int judge(struct job *job, weir_error *error)
{
    const char *hint = job->quiet ? "; --verbose says more" : "";
    const struct requests *requests = &job->requests;
    int number = process_signal_of(job->status);
    if (job->status == 0 || job->status == WEIR_SUSPENDED)
        return WEIR_OK;
    if (requests->cancelled_by)
        return base_fail(error, "the job was cancelled by SIG%s",
                         sigabbrev_np(requests->cancelled_by));
    /* The request came before the program could take it, or a rank was lost meanwhile. */
    if (requests->suspend && job->launch.has_checkpoints &&
        (!job->started || *job->loss.message || number == SIGUSR2)) {
        fputs("weir launch: suspended without a new checkpoint\n", stderr);
        job->status = WEIR_SUSPENDED;
        return WEIR_OK;
    }
    if (*job->loss.message)
        return base_fail(error, "%s%s", job->loss.message,
                         requests->drain || requests->suspend ? "" : ", and no restart is left");
    if (!job->started && (requests->drain || requests->suspend))
        return base_fail(error, "the job was asked to stop before it had started");
    if (!job->started)
        return base_fail(error, "mpirun could not start the job%s", hint);
    if (number)
        return base_fail(error, "a process of the job was ended by SIG%s%s", sigabbrev_np(number),
                         hint);
    return WEIR_OK;
}

int job_run(const struct launch *launch, int *exit_status, weir_error *error)
{
    struct job job = {.launch = *launch};
    streams_fill_closed();
    int status = requests_open(&job.requests, error);
    if (status != WEIR_OK)
        return status;
    status = launch->restarts < 0 ? run_once(&job, error) : run_with_restarts(&job, error);
    if (status == WEIR_OK)
        status = judge(&job, error);
    *exit_status = job.status;
    close(job.requests.signals);
    free(job.hosts);
    return status;
}
