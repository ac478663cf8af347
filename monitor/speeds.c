#include "monitor/speeds.h"

#include "monitor/costs.h"

#include <math.h>

static const double SPELL = 0.2;      /* seconds, in which time slices even out */
static const double SAME_SPEED = 1.2; /* noise alone makes costs differ by less */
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

static bool are_alike(double a, double b)
{
    return a < b * SAME_SPEED && b < a * SAME_SPEED;
}

static void gather_evidence(struct monitor_cluster *cluster,
                            const struct monitor_counters *counters)
{
    const struct monitor_task *end = counters->tasks + counters->task_count;
    for (int rank = 0; rank < cluster->rank_count; rank++)
        cluster->ranks[rank].evidence =
            (struct monitor_evidence){.is_whole = cluster->ranks[rank].evidence.is_pending};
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

/* Tasks that were on a rank already tell its speed only if most other ranks have stayed as they
 * were, and only in a spell that began after the change: a part of unlike changes may look alike. A
 * few tasks tell it only if they are all that the rank has, and only downwards, because a rank that
 * is wrongly thought slow is merely underused. */
static bool is_telling(const struct monitor_evidence *evidence, int changed, int witnessed)
{
    if (evidence->agreeing < MONITOR_MOST * evidence->work ||
        (evidence->residents && (!evidence->is_whole || 2 * changed > witnessed)))
        return false;
    if (evidence->agreeing_tasks >= MONITOR_ENOUGH_TASKS)
        return has_changed(evidence);
    return evidence->agreeing_tasks == evidence->tasks &&
           (!evidence->residents || (evidence->tasks > 1 && changed == 1)) &&
           evidence->work > SAME_SPEED * evidence->expected;
}

/* Tasks that have just come also show a small error in the speed, but with about as much noise, so
 * that is corrected half-way. */
static double speed_factor(const struct monitor_evidence *evidence, double capacity, int changed,
                           int witnessed)
{
    if (evidence->work < LEAST_USE * capacity)
        return 1;
    if (is_telling(evidence, changed, witnessed))
        return evidence->expected / evidence->work;
    return MONITOR_ENOUGH_TASKS * evidence->new_work > evidence->work &&
                   are_alike(evidence->new_expected, evidence->new_work)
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
         rank++) {
        struct monitor_evidence *evidence = &rank->evidence;
        rank->speed *= evidence->factor =
            speed_factor(evidence, seconds * rank->speed, changed, witnessed);
        evidence->is_pending =
            has_changed(evidence) && evidence->factor == 1 && !evidence->is_whole;
    }
    struct monitor_task *end = counters->tasks + counters->task_count;
    for (struct monitor_task *task = counters->tasks; task < end; task++)
        rescale(task, task->rank < 0 ? 1 : cluster->ranks[task->rank].evidence.factor);
    monitor_learn_from_moves(cluster, counters);
    for (struct monitor_task *task = counters->tasks; task < end; task++) {
        bool pending = task->spell.expected > 0 && cluster->ranks[task->rank].evidence.is_pending;
        task->spell = (struct monitor_spell){
            .expected = pending ? task->spell.expected : monitor_usual_cost(counters, task)};
    }
    return worst;
}

void monitor_restart_spell(struct monitor_cluster *cluster, struct monitor_counters *counters)
{
    cluster->spell_began = cluster->elapsed;
    for (int i = 0; i < cluster->rank_count; i++)
        cluster->ranks[i].evidence.is_pending = true;
    for (int i = 0; i < counters->task_count; i++)
        counters->tasks[i].spell.records = counters->tasks[i].spell.work = 0;
}
