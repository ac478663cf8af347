/* Threads take run numbers from one counter and keep their own best. A run's seed depends on its
 * number alone, and ties go to the lower number, so the result is that of a single thread. */
#include "mapper/run.h"

#include "mapper/level.h"

#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>

typedef struct plan {
    mapper_search *search;
    const void *problem;
    const mapper_options *options;
    int runs, threads;
    int64_t start, deadline;
    atomic_llong next;
} plan;

typedef struct worker {
    plan *plan;
    pthread_t thread;
    bool started, failed;
    int *trial, *best;
    mapper_score score;
    int64_t steps;
    long long number; /* of the best run, or -1 */
} worker;

void mapper_shuffle(mapper_run *run, int *order, int count)
{
    for (int i = 0; i < count; i++) {
        int other = mapper_random_below(run, i + 1);
        order[i] = order[other];
        order[other] = i;
    }
}

static mapper_run prepare(const plan *plan, long long number)
{
    const mapper_options *options = plan->options;
    mapper_run run = {.options = options,
                      .random = base_mix(base_mix(options->seed) + (uint64_t)number),
                      .deadline = plan->deadline,
                      .step_limit = options->step_limit > 0 ? options->step_limit : INT64_MAX,
                      .persist = options->seconds > 0 && options->algorithm == MAPPER_AUTO};
    if (run.persist) { /* each wave of runs gets its share of the time */
        long long waves = (plan->runs - 1) / plan->threads + 1, wave = number / plan->threads;
        run.deadline = plan->start + (plan->deadline - plan->start) / waves * (wave + 1);
    }
    return run;
}

static void *work(void *argument)
{
    worker *worker = argument;
    plan *plan = worker->plan;
    for (long long number; (number = atomic_fetch_add(&plan->next, 1)) < plan->runs;) {
        if (number > 0 && plan->deadline && base_now() >= plan->deadline)
            break;
        mapper_run run = prepare(plan, number);
        run.placement = worker->trial;
        worker->failed = !plan->search(plan->problem, &run);
        worker->steps += run.steps;
        if (worker->failed)
            break;
        if (worker->number < 0 || mapper_is_better(run.score, worker->score)) {
            worker->trial = worker->best;
            worker->best = run.placement;
            worker->score = run.score;
            worker->number = number;
        }
    }
    return NULL;
}

static void make_plan(plan *plan)
{
    const mapper_options *options = plan->options;
    double seconds = options->seconds;
    if (seconds > 0) {
        plan->start = base_now();
        plan->deadline = plan->start + (int64_t)(mapper_min(seconds, 1e9) * BASE_SECOND);
    }
    /* The published algorithms end by themselves, so more time means more runs. */
    bool until_deadline = options->seconds > 0 && options->algorithm != MAPPER_AUTO;
    plan->runs = options->runs > 0 ? options->runs : until_deadline ? INT_MAX : 1;
    cpu_set_t cores;
    plan->threads = 1;
    if (plan->runs > 1 && sched_getaffinity(0, sizeof cores, &cores) == 0)
        plan->threads = CPU_COUNT(&cores) < plan->runs ? CPU_COUNT(&cores) : plan->runs;
}

/* A thread that cannot start only leaves more runs to the others. */
static const worker *run_workers(worker *workers, int count)
{
    for (int i = 1; i < count; i++)
        workers[i].started = pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0;
    work(&workers[0]);
    const worker *best = NULL;
    bool failed = false;
    for (const worker *each = workers; each < workers + count; each++) {
        if (each->started)
            pthread_join(each->thread, NULL);
        failed |= each->failed;
        if (each->plan->options->steps_taken)
            *each->plan->options->steps_taken += each->steps;
        if (each->number >= 0 &&
            (!best || mapper_is_better(each->score, best->score) ||
             (!mapper_is_better(best->score, each->score) && each->number < best->number)))
            best = each;
    }
    return failed ? NULL : best;
}

bool mapper_best_of_runs(mapper_search *search, const void *problem, int task_count,
                         const mapper_options *options, int *placement)
{
    plan plan = {.search = search, .problem = problem, .options = options};
    make_plan(&plan);
    mapper_pool *pool = mapper_pool_new();
    worker *workers;
    MAPPER_ARRAY(pool, workers, plan.threads);
    for (int i = 0; workers && i < plan.threads; i++) {
        workers[i] = (worker){.plan = &plan, .number = -1};
        MAPPER_ARRAY(pool, workers[i].trial, task_count);
        MAPPER_ARRAY(pool, workers[i].best, task_count);
    }
    const worker *best =
        workers && !mapper_pool_failed(pool) ? run_workers(workers, plan.threads) : NULL;
    if (best)
        memcpy(placement, best->best, task_count * sizeof *placement);
    mapper_pool_free(pool);
    return best;
}
