/* The conductors' part in a round of samples; office.h has the phases. */
#include "base/clock.h"
#include "snet/balance/assignments.h"
#include "snet/balance/state.h"

enum {
    UNASKED = 0,
    FIRST_ROUND = 10 * BASE_MS,
    THINKING_POLL = 2 * BASE_MS,
    LONGEST_SILENCE = BASE_SECOND
};

static void ask(weir_run *run, int64_t now)
{
    struct snet_office *office = run->steward->office;
    office->round++;
    office->asked = now;
    office->awaited = run->ranks - 1;
    atomic_store(&office->phase, SNET_GATHERING);
    if (run->ranks > 1)
        base_put(snet_begin(run, SNET_ASK), office->round);
    for (int rank = 1; rank < run->ranks; rank++)
        snet_send(run, rank);
    snet_put_sample(&run->steward->sampler, run, &office->inbox);
}

static void answer(weir_run *run, uint64_t round)
{
    struct base_words *message = snet_begin(run, SNET_SAMPLE);
    base_put(message, round);
    snet_put_sample(&run->steward->sampler, run, message);
    snet_send(run, 0);
}

void snet_on_ask(weir_run *run, struct snet_incoming *message)
{
    uint64_t round = base_get(&message->words);
    message->words.failed |= message->from != 0 || run->rank == 0;
    if (!message->words.failed)
        answer(run, round);
}

void snet_on_sample(weir_run *run, struct snet_incoming *message)
{
    struct snet_office *office = run->steward->office;
    struct base_reader *words = &message->words;
    uint64_t round = base_get(words);
    const uint64_t *start = words->at;
    struct monitor_sample sample;
    if (!snet_get_sample(run, words, &sample) || !office ||
        sample.rank->rank != (uint64_t)message->from) {
        words->failed = true;
        return;
    }
    base_put_bytes(&office->inbox, start, (words->at - start) * sizeof *start);
    if (round != office->round || round == UNASKED)
        return;
    office->awaited--;
    if (run->members[message->from].host != run->members[0].host)
        snet_move_log_compare_clocks(&office->log, message->from, office->asked,
                                     (int64_t)sample.rank->clock, base_now());
}

void snet_steward_leave(weir_run *run)
{
    struct snet_office *office = run->steward->office;
    if (!office) {
        answer(run, UNASKED);
        return;
    }
    office->asked = base_now();
    if (atomic_load(&office->sampling))
        snet_put_sample(&run->steward->sampler, run, &office->inbox);
}

void snet_fill_desk(weir_run *run)
{
    struct snet_office *office = run->steward->office;
    struct base_words emptied = office->desk.samples;
    office->desk.samples = office->inbox;
    office->inbox = emptied;
    base_words_clear(&office->inbox);
    office->desk.now = (double)(office->asked - run->started) / BASE_SECOND;
}

static void hand_over(weir_run *run, int64_t now)
{
    struct snet_office *office = run->steward->office;
    snet_fill_desk(run);
    /* Some ranks' samples cover a silence in the round that it delays, and others in the next. */
    office->desk.stalled = now - office->next_round > LONGEST_SILENCE;
    office->desk.moving = office->moved || snet_moves_under_way(run);
    office->moved = false;
    atomic_store(&office->phase, SNET_THINKING);
    sem_post(&office->doorbell);
}

/* Returns false if the plan must wait. */
static bool carry_out(weir_run *run)
{
    struct snet_office *office = run->steward->office;
    struct snet_desk *desk = &office->desk;
    size_t count = base_words_count(&desk->assignments);
    if (count == 0)
        return true;
    if (!snet_may_move(run) || snet_moves_under_way(run))
        return false;
    snet_move_log_give_reason(&office->log, json_copy(desk->reason));
    snet_move_tasks(run, snet_assignments_in(&desk->assignments), count);
    base_words_clear(&desk->assignments);
    return true;
}

int64_t snet_conduct_rounds(weir_run *run, int64_t now)
{
    struct snet_office *office = run->steward->office;
    if (office->round == 0)
        office->next_round = run->started + FIRST_ROUND;
    if (atomic_load(&office->phase) == SNET_DECIDED && carry_out(run)) {
        office->next_round = office->asked + office->desk.rest;
        atomic_store(&office->phase, SNET_RESTING);
    }
    if (atomic_load(&office->phase) == SNET_RESTING) {
        if (now < office->next_round && !atomic_load(&office->hurried))
            return office->next_round - now;
        atomic_store(&office->hurried, false);
        ask(run, now);
    }
    if (atomic_load(&office->phase) == SNET_GATHERING) {
        if (office->awaited > 0)
            return BASE_SECOND;
        hand_over(run, now);
    }
    return THINKING_POLL;
}
