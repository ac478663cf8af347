#include "monitor/speeds.h"

#include "monitor/costs.h"

#include <math.h>

static const double SPELL = 0.2; /* seconds, in which time slices even out */
/* Noise alone makes the costs of several tasks differ by less than the first factor. Those of one
 * or two may rest on a few records, of which a sample has split one. */
static const double SAME_SPEED = 1.2, SAME_FOR_FEW = 1.45;
/* Of a core. The costs of tasks that take less than this in all depend mostly on their batches. */
static const double LEAST_USE = 0.05;

static bool is_witness(const struct monitor_task *task)
{
    return task->spell.expected > 0 && task->spell.records >= MONITOR_ENOUGH_RECORDS;
}

static double expected_work(const struct monitor_task *task)
{
    return task->spell.expected * task->spell.records;
}

static bool are_within(double factor, double a, double b)
{
    return a < b * factor && b < a * factor;
}

static bool are_alike(double a, double b)
{
    return are_within(SAME_SPEED, a, b);
}

static void gather_evidence(struct monitor_cluster *cluster,
                            const struct monitor_counters *counters)
{
    const struct monitor_task *end = counters->tasks + counters->task_count;
    for (int rank = 0; rank < cluster->rank_count; rank++)
        cluster->ranks[rank].evidence = (struct monitor_evidence){0};
    for (const struct monitor_task *task = counters->tasks; task < end; task++) {
        if (task->spell.expected > 0)
            cluster->ranks[task->rank].evidence.tasks++;
        if (!is_witness(task))
            continue;
        struct monitor_evidence *evidence = &cluster->ranks[task->rank].evidence;
        evidence->residents += !task->spell.is_new;
        evidence->expected += expected_work(task);
        evidence->work += task->spell.work;
        evidence->new_expected += task->spell.is_new ? expected_work(task) : 0;
        evidence->new_work += task->spell.is_new ? task->spell.work : 0;
        evidence->error += fabs(task->spell.work - expected_work(task));
    }
    for (const struct monitor_task *task = counters->tasks; task < end; task++) {
        struct monitor_evidence *evidence =
            is_witness(task) ? &cluster->ranks[task->rank].evidence : NULL;
        if (evidence && are_alike(expected_work(task) * evidence->work,
                                  task->spell.work * evidence->expected)) {
            evidence->agreeing += task->spell.work;
            evidence->agreeing_tasks++;
        }
    }
}

static bool has_changed(const struct monitor_evidence *evidence)
{
    return evidence->work > 0 && !are_alike(evidence->expected, evidence->work);
}

/* Tasks that were on a rank already say that its speed has changed only if most other ranks have
 * stayed as they were. One or two that have just come say so only if they are all that it has. They
 * also show a small error in it, but with about as much noise, so that is corrected half-way. */
static double speed_factor(const struct monitor_evidence *evidence, double capacity,
                           bool is_exception)
{
    if (evidence->work < LEAST_USE * capacity)
        return 1;
    bool many = evidence->agreeing_tasks >= MONITOR_ENOUGH_TASKS;
    double least = many ? SAME_SPEED : SAME_FOR_FEW;
    bool telling = evidence->residents ? many && is_exception
                                       : many || evidence->agreeing_tasks == evidence->tasks;
    if (telling && !are_within(least, evidence->expected, evidence->work) &&
        evidence->agreeing >= MONITOR_MOST * evidence->work)
        return evidence->expected / evidence->work;
    return MONITOR_ENOUGH_TASKS * evidence->new_work > evidence->work &&
                   are_within(least, evidence->new_expected, evidence->new_work)
               ? sqrt(evidence->new_expected / evidence->new_work)
               : 1;
}

/* What was measured at a wrong speed is replaced if the error was large, and otherwise scaled. */
static void rescale(struct monitor_task *task, double factor)
{
    for (int span = 0; span < MONITOR_WHOLE; span++) {
        if (!are_alike(factor, 1) && task->spell.records > 0)
            task->work[span] =
                monitor_units(task, span) * factor * task->spell.work / task->spell.records;
        else if (!task->spell.is_new)
            task->work[span] *= factor;
    }
}

double monitor_learn_speeds(struct monitor_cluster *cluster, struct monitor_counters *counters)
{
    monitor_learn_devices(cluster, counters);
    if (cluster->elapsed < cluster->spell_began + fmax(SPELL, counters->least_memory / 2))
        return -1;
    double seconds = cluster->elapsed - cluster->spell_began;
    cluster->spell_began = cluster->elapsed;
    gather_evidence(cluster, counters);
    int witnessed = 0, changed = 0;
    double worst = 0;
    for (const struct monitor_rank *rank = cluster->ranks;
         rank < cluster->ranks + cluster->rank_count; rank++) {
        witnessed += rank->evidence.work > 0;
        changed += has_changed(&rank->evidence);
        worst = rank->evidence.work > 0
                    ? fmax(worst, rank->evidence.error / rank->evidence.expected)
                    : worst;
    }
    for (struct monitor_rank *rank = cluster->ranks; rank < cluster->ranks + cluster->rank_count;
         rank++)
        rank->speed *= rank->evidence.factor =
            speed_factor(&rank->evidence, seconds * rank->speed, 2 * changed <= witnessed);
    struct monitor_task *end = counters->tasks + counters->task_count;
    for (struct monitor_task *task = counters->tasks; task < end; task++)
        rescale(task, task->rank < 0 ? 1 : cluster->ranks[task->rank].evidence.factor);
    monitor_learn_from_moves(cluster, counters);
    for (struct monitor_task *task = counters->tasks; task < end; task++)
        task->spell = (struct monitor_spell){.expected = monitor_usual_cost(counters, task)};
    return worst;
}
