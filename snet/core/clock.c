#include "snet/core/clock.h"

#include "base/clamp.h"
#include "base/clock.h"
#include "snet/core/collective.h"

enum {
    LEAST_EXCHANGES = 2,
    EXCHANGES = 12,
    /* Exchanges that take this long are bound by the links' delay, which more would not lessen. */
    EXCHANGE_TIME = 50 * BASE_MS,
    COMPARISON_TIME = 2 * BASE_SECOND
};

/* Clocks drift. Rank 0 returns a rank's reading with its own, and the rank changes its estimate by
 * as little as makes the two consistent. */
static void on_clock(void *module, struct snet_incoming *message)
{
    struct snet_core *core = module;
    int64_t asked = base_get_time(&message->words);
    if (core->rank == 0) {
        struct base_words *answer = snet_begin(core, SNET_CLOCK);
        base_put(answer, asked);
        base_put(answer, base_now());
        if (!(message->words.failed |= message->from == 0))
            snet_send(core, message->from);
        return;
    }
    int64_t answered = base_get_time(&message->words);
    if (!(message->words.failed |= message->from != 0))
        lpel_poke(&core->clock.ahead, base_clamp(snet_clock_ahead(&core->clock), asked - answered,
                                                 base_now() - answered));
}

/* No rank reads its clock for one exchange before all have read theirs for the last. That bounds
 * the difference between two clocks from both sides. */
int snet_clock_open(struct snet_core *core, weir_error *error)
{
    int exchanges = LEAST_EXCHANGES;
    for (int rank = 0; rank < core->ranks; rank++)
        exchanges = snet_shares_host(core, rank, 0) ? exchanges : EXCHANGES;
    int64_t least = INT64_MIN, most = INT64_MAX, my_last = 0, its_last = 0, its_first = 0;
    for (int i = 0; i < exchanges; i++) {
        int64_t mine = base_now();
        const int64_t *all = snet_gather(core, mine, error);
        if (!all)
            return WEIR_FAILED;
        if (i > 0) {
            least = base_max(least, my_last - all[0]);
            most = base_min(most, mine - its_last);
        }
        my_last = mine;
        its_last = all[0];
        its_first = i ? its_first : its_last;
        if (i >= LEAST_EXCHANGES && its_last - its_first > EXCHANGE_TIME)
            break;
    }
    /* Containers under one kernel may still have clocks of their own. */
    bool same_clock = snet_shares_host(core, core->rank, 0) && least <= 0 && most >= 0;
    core->clock.ahead = same_clock ? 0 : least + (most - least) / 2;
    core->clock.next_comparison = same_clock ? INT64_MAX : my_last;
    snet_handle(core, SNET_CLOCK, on_clock, core);
    return WEIR_OK;
}

void snet_clock_poll(struct snet_core *core, int64_t now)
{
    if (now < core->clock.next_comparison)
        return;
    core->clock.next_comparison = now + COMPARISON_TIME;
    base_put(snet_begin(core, SNET_CLOCK), base_now());
    snet_send(core, 0);
}
