/* The progress line of a long search. A search cannot tell how far along it is, so the time left is
 * known only when the user has set it. */
#include "base/clock.h"
#include "snet/control/line.h"
#include "tools/weir/map/job.h"

#include <semaphore.h>
#include <stdio.h>
#include <string.h>

struct ticker {
    const map_job *job;
    struct snet_line line;
    sem_t solved;
};

static void draw(struct ticker *ticker, double seconds)
{
    const map_job *job = ticker->job;
    double allowed = job->request.options.seconds;
    bool timed = seconds < allowed;
    char text[256];
    snprintf(text, sizeof text, "%s  placing %s tasks on %d nodes  %s ",
             snet_format_clock(seconds).text, snet_format_count(job->graph.task_count).text,
             job->platform.node_count,
             timed ? snet_format_gauge(seconds / allowed, allowed - seconds).text : "");
    snet_line_draw(&ticker->line, text);
}

static void *tick(void *argument)
{
    struct ticker *ticker = argument;
    int64_t start = base_now();
    for (int64_t pause = SNET_LINE_DELAY_MS;; pause = SNET_LINE_PERIOD_MS) {
        struct timespec until = base_timespec(base_now() + pause * BASE_MS);
        if (sem_clockwait(&ticker->solved, CLOCK_MONOTONIC, &until) == 0)
            return NULL;
        draw(ticker, (double)(base_now() - start) / BASE_SECOND);
    }
}

int map_show_progress(int (*solve)(map_job *, weir_error *), map_job *job, weir_error *error)
{
    const char *output = job->request.output;
    struct ticker ticker = {.job = job};
    pthread_t thread;
    sem_init(&ticker.solved, 0, 0);
    snet_line_open(&ticker.line, !job->request.quiet, !output || strcmp(output, "-") == 0);
    bool ticking = ticker.line.terminal >= 0 && pthread_create(&thread, NULL, tick, &ticker) == 0;
    int status = solve(job, error);
    sem_post(&ticker.solved);
    if (ticking)
        pthread_join(thread, NULL);
    snet_line_end(&ticker.line);
    sem_destroy(&ticker.solved);
    return status;
}
