#include "snet/protocol/termination.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/protocol/migration.h"

#include <stdlib.h>

enum { FIRST_PAUSE = 50 * BASE_US, LONGEST_PAUSE = 2 * BASE_MS };

int snet_ending_open(weir_run *run, weir_error *error)
{
    run->ending = calloc(1, sizeof *run->ending);
    return run->ending ? WEIR_OK : base_no_memory(error);
}

bool snet_ending_is_near(const weir_run *run)
{
    return run->ending->last_wave.passive;
}

static void put_position(struct base_words *message, const struct snet_position *position)
{
    base_put(message, position->length);
    base_put_bytes(message, position->words, position->length * sizeof *position->words);
}

static void get_position(struct base_reader *words, struct snet_position *position)
{
    position->length = base_get_below(words, 1 + sizeof position->words / sizeof *position->words);
    for (uint64_t i = 0; i < position->length; i++)
        position->words[i] = base_get(words);
}

static void keep_earlier(struct snet_position *earliest, const struct snet_position *other)
{
    if (other->length && (!earliest->length || snet_position_compare(other, earliest) < 0)) {
        earliest->length = other->length;
        base_copy_words(earliest->words, other->words, other->length);
    }
}

/* Alone, a passive rank with a source left is deadlocked, and the waves will find that. Among
 * others it is usually waiting for credit. */
static bool input_has_ended(const weir_run *run)
{
    return run->ranks == 1 || !atomic_load(&run->sources_left);
}

/* Tasks leave their batches for the conductor before the pool goes passive, so look in this order.
 */
static bool is_passive(weir_run *run)
{
    if (!input_has_ended(run) || snet_mover_busy(run) || !lpel_pool_passive(run->pool))
        return false;
    snet_send_waiting(run);
    return true;
}

/* Notes in each task whether it has the earliest position, while it is safe to look. */
static void find_first_to_finish(weir_run *run)
{
    struct snet_position *earliest = &run->ending->mine, position;
    earliest->length = 0;
    for (struct snet_task *task = run->first_finisher; task; task = task->next_finisher)
        if (snet_task_position(task, &position))
            keep_earlier(earliest, &position);
    for (struct snet_task *task = run->first_finisher; task; task = task->next_finisher)
        task->finishes_next =
            snet_task_position(task, &position) && !snet_position_compare(&position, earliest);
}

static void answer(weir_run *run)
{
    struct snet_ending *ending = run->ending;
    bool passive = is_passive(run);
    if (!passive && ending->patient)
        return;
    /* Only the waves after the first can confirm, so only they need positions. */
    if (passive && !ending->patient)
        find_first_to_finish(run);
    struct base_words *message = snet_begin(run, SNET_COUNTS);
    base_put(message, passive);
    base_put(message, run->wire->sent);
    base_put(message, run->wire->received);
    put_position(message, &ending->mine);
    snet_send(run, 0);
    ending->asked = false;
}

void snet_on_wave(weir_run *run, struct snet_incoming *message)
{
    run->ending->asked = true;
    run->ending->patient = base_get(&message->words);
}

void snet_on_finish(weir_run *run, struct snet_incoming *message)
{
    struct snet_position position;
    get_position(&message->words, &position);
    if (message->words.failed || snet_position_compare(&position, &run->ending->mine))
        return;
    run->finishing = position;
    for (struct snet_task *task = run->first_finisher; task; task = task->next_finisher)
        atomic_store(&task->finishing, task->finishes_next);
    /* Only now, so that none of them reads what another's hook sends round a loop. */
    for (struct snet_task *task = run->first_finisher; task; task = task->next_finisher)
        if (task->finishes_next)
            lpel_wake(&task->lpel, NULL);
}

/* ---- Rank 0 */

static void send_wave(weir_run *run)
{
    struct snet_ending *ending = run->ending;
    ending->answers_due = run->ranks;
    ending->wave.sent = ending->wave.received = ending->wave.position.length = 0;
    ending->wave.passive = true;
    base_put(snet_begin(run, SNET_WAVE), !ending->last_wave.passive);
    snet_send_to_all(run);
}

static void judge_wave(weir_run *run)
{
    struct snet_ending *ending = run->ending;
    struct snet_counts *wave = &ending->wave, *last = &ending->last_wave;
    bool quiet = wave->passive && wave->sent == wave->received;
    if (quiet && last->passive && wave->sent == last->sent && wave->received == last->received) {
        last->passive = false;
        ending->pause = 0;
        if (!wave->position.length) {
            snet_send_done(run);
            return;
        }
        put_position(snet_begin(run, SNET_FINISH), &wave->position);
        snet_send_to_all(run);
        return;
    }
    *last = *wave;
    if (!quiet) {
        ending->next_wave = base_now() + ending->pause;
        ending->pause =
            ending->pause < LONGEST_PAUSE ? 2 * ending->pause + FIRST_PAUSE : ending->pause;
    }
}

void snet_on_counts(weir_run *run, struct snet_incoming *message)
{
    struct snet_ending *ending = run->ending;
    struct base_reader *words = &message->words;
    struct snet_position position;
    ending->wave.passive &= base_get(words) != 0;
    ending->wave.sent += base_get(words);
    ending->wave.received += base_get(words);
    get_position(words, &position);
    if ((words->failed |= !ending->answers_due))
        return;
    keep_earlier(&ending->wave.position, &position);
    if (--ending->answers_due == 0)
        judge_wave(run);
}

int64_t snet_ending_poll(weir_run *run, int64_t now)
{
    struct snet_ending *ending = run->ending;
    bool leads = run->rank == 0 && !ending->answers_due && !ending->done_sent;
    lpel_conductor_watch_passive(run->pool, input_has_ended(run) && (leads || ending->asked));
    if (ending->asked)
        answer(run);
    if (!leads || (snet_ending_is_near(run) && snet_moves_under_way(run)))
        return BASE_SECOND;
    if (now < ending->next_wave)
        return ending->next_wave - now;
    if (snet_ending_is_near(run) || is_passive(run))
        send_wave(run);
    return BASE_SECOND;
}
