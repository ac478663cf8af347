#include "snet/protocol/termination.h"

#include "base/clock.h"
#include "base/error.h"

#include <assert.h>
#include <stdlib.h>

enum { FIRST_PAUSE = 50 * BASE_US, LONGEST_PAUSE = 2 * BASE_MS };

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

/* Alone, a passive rank with a source left is deadlocked, and the waves will find that. Among
 * others it is usually waiting for credit. While timers may fire, being passive proves nothing. */
static bool input_has_ended(const struct snet_termination *termination)
{
    if (termination->tasks->timers.in_use)
        return termination->tasks->timers.stopped;
    return termination->core->ranks == 1 || !atomic_load(&termination->tasks->sources.left);
}

/* Tasks leave their batches for the conductor before the pool goes passive, so look in this order.
 */
static bool is_passive(struct snet_termination *termination)
{
    if (!input_has_ended(termination) || snet_migration_busy(termination->migration) ||
        !lpel_pool_passive(termination->core->pool))
        return false;
    snet_send_waiting(&termination->tasks->remote);
    return true;
}

static void answer(struct snet_termination *termination)
{
    struct snet_core *core = termination->core;
    bool passive = is_passive(termination);
    if (!passive && termination->patient)
        return;
    /* Only the waves after the first can confirm, so only they need positions. */
    if (passive && !termination->patient)
        snet_find_first_to_finish(termination->tasks, &termination->mine);
    struct base_words *message = snet_begin(core, SNET_COUNTS);
    base_put(message, passive);
    base_put(message, core->wire.sent);
    base_put(message, core->wire.received);
    put_position(message, &termination->mine);
    snet_send(core, 0);
    termination->asked = false;
}

static void on_wave(void *module, struct snet_incoming *message)
{
    struct snet_termination *termination = module;
    termination->asked = true;
    termination->patient = base_get(&message->words);
}

static void on_finish(void *module, struct snet_incoming *message)
{
    struct snet_termination *termination = module;
    struct snet_position limit;
    get_position(&message->words, &limit);
    if ((message->words.failed |= termination->in_phase || !termination->mine.length))
        return;
    termination->in_phase = true;
    snet_start_finishing(&termination->tasks->finisher, &termination->mine, &limit);
}

static void end_phase(struct snet_termination *termination)
{
    if (!is_passive(termination))
        return;
    snet_find_first_to_finish(termination->tasks, &termination->mine);
    struct base_words *message = snet_begin(termination->core, SNET_FINISHED);
    base_put(message, snet_finished_quietly(&termination->tasks->finisher));
    put_position(message, &termination->mine);
    snet_send(termination->core, 0);
    termination->in_phase = false;
}

/* ---- Rank 0 */

static void send_wave(struct snet_termination *termination)
{
    struct snet_core *core = termination->core;
    assert(core->rank == 0 && !termination->answers_due); /* waves never overlap */
    termination->answers_due = core->ranks;
    termination->wave.sent = termination->wave.received = 0;
    termination->wave.passive = true;
    base_put(snet_begin(core, SNET_WAVE), !termination->last_wave.passive);
    snet_send_to_all(core);
}

/* With the net at rest. Returns false if nothing is left to finish. */
static bool start_phases(struct snet_termination *termination)
{
    struct snet_core *core = termination->core;
    const struct snet_position *positions = termination->positions;
    int first = 0;
    for (int rank = 1; rank < core->ranks; rank++)
        first = snet_position_compare(&positions[rank], &positions[first]) < 0 ? rank : first;
    struct snet_position limit;
    limit.length = 0;
    for (int rank = 0; rank < core->ranks; rank++)
        if (rank != first)
            snet_keep_earlier(&limit, &positions[rank]);
    put_position(snet_begin(core, SNET_FINISH), &limit);
    for (int rank = first; rank < core->ranks && positions[first].length; rank++)
        if (snet_position_compare(&positions[rank], &positions[first]) == 0) {
            snet_send(core, rank);
            termination->phases++;
        }
    return termination->phases;
}

static void on_finished(void *module, struct snet_incoming *message)
{
    struct snet_termination *termination = module;
    if ((message->words.failed |= !termination->phases))
        return;
    termination->at_rest &= base_get(&message->words) != 0;
    get_position(&message->words, &termination->positions[message->from]);
    if (--termination->phases == 0 && termination->at_rest && !message->words.failed &&
        !snet_moves_under_way(termination->migration) &&
        termination->core->wire.version == termination->version)
        start_phases(termination);
}

static void judge_wave(struct snet_termination *termination)
{
    struct snet_core *core = termination->core;
    struct snet_wave *wave = &termination->wave, *last = &termination->last_wave;
    wave->passive &= !termination->held;
    bool quiet = wave->passive && wave->sent == wave->received;
    if (quiet && last->passive && wave->sent == last->sent && wave->received == last->received) {
        assert(!snet_moves_under_way(termination->migration));
        last->passive = false;
        snet_migration_suspend(termination->migration, false);
        termination->pause = 0;
        termination->at_rest = true;
        termination->version = core->wire.version;
        if (!start_phases(termination))
            snet_shutdown_succeed(termination->shutdown);
        return;
    }
    *last = *wave;
    snet_migration_suspend(termination->migration, wave->passive);
    if (!quiet) {
        termination->next_wave = base_now() + termination->pause;
        termination->pause = termination->pause < LONGEST_PAUSE
                                 ? 2 * termination->pause + FIRST_PAUSE
                                 : termination->pause;
    }
}

static void on_counts(void *module, struct snet_incoming *message)
{
    struct snet_termination *termination = module;
    struct base_reader *words = &message->words;
    if ((words->failed |= !termination->answers_due))
        return;
    termination->wave.passive &= base_get(words) != 0;
    termination->wave.sent += base_get(words);
    termination->wave.received += base_get(words);
    get_position(words, &termination->positions[message->from]);
    if (!words->failed && --termination->answers_due == 0)
        judge_wave(termination);
}

void snet_termination_hold(struct snet_termination *termination, bool held)
{
    termination->held = held;
    termination->at_rest = termination->last_wave.passive = false;
    snet_migration_suspend(termination->migration, false);
}

int64_t snet_termination_poll(struct snet_termination *termination, int64_t now)
{
    struct snet_core *core = termination->core;
    if (termination->held)
        return BASE_SECOND;
    bool confirming = termination->last_wave.passive;
    bool leads = core->rank == 0 && !termination->answers_due && !termination->phases;
    bool owes = termination->asked || termination->in_phase;
    lpel_conductor_watch_passive(core->pool, input_has_ended(termination) && (leads || owes));
    if (termination->in_phase)
        end_phase(termination);
    if (termination->asked)
        answer(termination);
    if (!leads || (confirming && snet_moves_under_way(termination->migration)))
        return BASE_SECOND;
    if (now < termination->next_wave)
        return termination->next_wave - now;
    if (confirming || is_passive(termination))
        send_wave(termination);
    return BASE_SECOND;
}

int snet_termination_open(struct snet_termination *termination, struct snet_tasks *tasks,
                          struct snet_migration *migration, struct snet_shutdown *shutdown,
                          weir_error *error)
{
    struct snet_core *core = termination->core = tasks->core;
    termination->tasks = tasks;
    termination->migration = migration;
    termination->shutdown = shutdown;
    snet_handle(core, SNET_WAVE, on_wave, termination);
    snet_handle(core, SNET_COUNTS, on_counts, termination);
    snet_handle(core, SNET_FINISH, on_finish, termination);
    snet_handle(core, SNET_FINISHED, on_finished, termination);
    if (core->rank != 0)
        return WEIR_OK;
    termination->positions = calloc(core->ranks, sizeof *termination->positions);
    return termination->positions ? WEIR_OK : base_no_memory(error);
}

void snet_termination_free(struct snet_termination *termination)
{
    free(termination->positions);
}
