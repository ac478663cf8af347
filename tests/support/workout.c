#include "tests/support/workout.h"

#include "base/random.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

enum { KEYS = 7 };

/* ---- The arithmetic */

static size_t size_of(const struct workout *workout, uint64_t n)
{
    uint64_t draw = base_mix(workout->seed + n);
    return n == workout->inputs / 2 ? workout->largest : draw % 4 ? draw % 3 * 20 : draw % 40000;
}

static int64_t key_of(uint64_t value)
{
    return ((int64_t)(value % KEYS) - 2) * 50; /* negative, small, and beyond the lanes */
}

static uint64_t copies_of(uint64_t n)
{
    return base_mix(n + 1) % 4;
}

static uint64_t fold(uint64_t hash, uint64_t value)
{
    return base_mix(hash + value + 1);
}

/* ---- The boxes */

static int grow(weir_call *call)
{
    uint64_t n = weir_tag(call, 0);
    size_t size = size_of(weir_context(call), n);
    weir_field *data = weir_field_new(NULL, size);
    if (data)
        memset(weir_data(data), (int)(n % 251), size);
    return weir_emit(call, 0, n, data);
}

static int stir(weir_call *call)
{
    const struct workout *workout = weir_context(call);
    uint64_t n = weir_tag(call, 0);
    int status = workout->dawdle > 0 && n % 8 == 0 ? weir_sleep(call, workout->dawdle) : WEIR_OK;
    for (uint64_t copy = 0; copy < copies_of(n) + (n == workout->inputs / 2); copy++)
        if (status == WEIR_OK)
            status = weir_emit(call, 0, fold(n, copy), key_of(fold(n, copy)));
    return status;
}

/* State on the heap, so that it needs every hook. */
struct history {
    uint64_t *values;
    size_t count;
};

static uint64_t hash_history(const struct history *history)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < history->count; i++)
        hash = fold(hash, history->values[i]);
    return hash;
}

static int tally(weir_call *call)
{
    struct history *history = weir_state(call);
    const unsigned char *data = weir_data(weir_get(call, 1));
    size_t size = weir_size(weir_get(call, 1));
    if (size && memcmp(data, data + 1, size - 1) != 0)
        return weir_fail(call, "a field was damaged");
    uint64_t *values = realloc(history->values, (history->count + 1) * sizeof *values);
    if (!values)
        return weir_fail(call, "out of memory");
    history->values = values;
    values[history->count++] = weir_tag(call, 0) + size + (size ? data[0] : 0);
    return weir_emit(call, 0, hash_history(history));
}

static int sum_up(weir_call *call)
{
    return weir_emit(call, 0, fold(hash_history(weir_state(call)), weir_key(call)));
}

static size_t ballast_of(weir_call *call)
{
    return weir_key(call) % 100 ? ((const struct workout *)weir_context(call))->ballast : 0;
}

/* In parts of an odd size, each filled with its own number. */
static int carry_ballast(weir_call *call, bool saving)
{
    unsigned char part[4001], loaded[sizeof part];
    int status = WEIR_OK;
    for (size_t i = 0; i < ballast_of(call) / sizeof part && status == WEIR_OK; i++) {
        memset(part, (int)i, sizeof part);
        status = saving ? weir_save(call, part, sizeof part) : weir_load(call, loaded, sizeof part);
        if (!saving && status == WEIR_OK && memcmp(part, loaded, sizeof part) != 0)
            status = weir_fail(call, "saved bytes were damaged");
    }
    return status;
}

static int save_history(weir_call *call)
{
    const struct history *history = weir_state(call);
    uint16_t count = history->count; /* an odd size, so that what follows is not aligned */
    if (weir_save(call, &count, sizeof count) != WEIR_OK || carry_ballast(call, true) != WEIR_OK)
        return WEIR_FAILED;
    return weir_save(call, history->values, count * sizeof *history->values);
}

static int load_history(weir_call *call)
{
    struct history *history = weir_state(call);
    uint16_t count;
    if (weir_load(call, &count, sizeof count) != WEIR_OK || carry_ballast(call, false) != WEIR_OK)
        return WEIR_FAILED;
    history->count = count;
    history->values = malloc((count + 1) * sizeof *history->values);
    return history->values ? weir_load(call, history->values, count * sizeof *history->values)
                           : weir_fail(call, "out of memory");
}

static void free_history(void *state, void *context)
{
    (void)context;
    free(((struct history *)state)->values);
}

static int chain(weir_call *call)
{
    uint64_t *hash = weir_state(call);
    return weir_emit(call, 0, *hash = fold(*hash, weir_tag(call, 0)));
}

/* Every value goes out as <a>, and all but the first as <b> too. */
static int double_up(weir_call *call)
{
    char *seen = weir_state(call);
    int status = *seen ? weir_emit(call, 1, weir_tag(call, 0)) : WEIR_OK;
    *seen = true;
    return status ? status : weir_emit(call, 0, weir_tag(call, 0));
}

static weir_net *chain_box(size_t ballast)
{
    return weir_box_with(.name = "chain", .signature = "(<v>) -> (<v>)", .call = chain,
                         .state_size = sizeof(uint64_t) + ballast);
}

static weir_net *build(void *workout)
{
    weir_net *keyed = weir_serial(
        weir_box_with(.name = "tally", .signature = "(<v>, data) -> (<v>)", .call = tally,
                      .state_size = sizeof(struct history), .finish = sum_up, .save = save_history,
                      .load = load_history, .destroy = free_history, .context = workout),
        chain_box(0));
    return weir_serial(
        weir_box_with(.name = "grow", .signature = "(<n>) -> (<n>, data)", .call = grow,
                      .context = workout),
        weir_replicate(weir_box_with(.name = "stir", .signature = "(<n>) -> (<v>, <key>)",
                                     .call = stir, .context = workout)),
        weir_ordered(weir_split(keyed, "<key>")),
        weir_box_with(.name = "double", .signature = "(<v>) -> (<a>) | (<b>)", .call = double_up,
                      .state_size = sizeof(char)),
        weir_star(weir_cell("[| {<a>}, {<b>} |]"), "{<a>, <b>}"),
        weir_filter("[{<a>, <b>} -> {<v = a * 3 + b>}]"),
        chain_box(((struct workout *)workout)->ballast));
}

static weir_record *input(void *context, size_t index)
{
    if (index == ((struct workout *)context)->inputs)
        return NULL;
    weir_record *record = weir_record_new();
    weir_record_set(record, "<n>", index);
    return record;
}

static void output(void *context, weir_record *record)
{
    struct workout *workout = context;
    workout->outputs[workout->count++ % WORKOUT_MAX_OUTPUTS] = weir_record_tag(record, "<v>", 0);
    weir_record_free(record);
}

struct trial workout_trial(struct workout *workout)
{
    workout->count = 0;
    return (struct trial){.build = build,
                          .input = input,
                          .output = output,
                          .context = workout,
                          .seed = workout->seed};
}

/* ---- The plain loop */

void assert_workout_right(const struct workout *workout)
{
    uint64_t tallies[KEYS] = {0}, chains[KEYS] = {0}, values[WORKOUT_MAX_OUTPUTS], last = 0;
    bool used[KEYS] = {false};
    size_t count = 0;
    for (uint64_t n = 0; n < workout->inputs; n++)
        for (uint64_t copy = 0; copy < copies_of(n) + (n == workout->inputs / 2); copy++) {
            uint64_t value = fold(n, copy), key = value % KEYS, size = size_of(workout, n);
            tallies[key] = fold(tallies[key], value + size + (size ? n % 251 : 0));
            values[count++] = chains[key] = fold(chains[key], tallies[key]);
            used[key] = true;
        }
    for (uint64_t key = 0; key < KEYS; key++)
        if (used[key])
            values[count++] = fold(chains[key], fold(tallies[key], key_of(key)));

    if (workout->count != (count ? count - 1 : 0))
        fail_msg("seed %lu: %zu outputs from %zu values", workout->seed, workout->count, count);
    for (size_t i = 0; i + 1 < count; i++)
        if (workout->outputs[i] != (last = fold(last, values[i] * 3 + values[i + 1])))
            fail_msg("seed %lu: output %zu is wrong", workout->seed, i);
}
