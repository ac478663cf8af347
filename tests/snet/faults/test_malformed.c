/* Real runs on three ranks, in each of which one message is damaged as it arrives.
 *
 * Some damage leaves a message that is sound but untrue, such as a credit for too few records. The
 * run may then give wrong results or wait for ever, so it is cancelled; but it may never crash.
 * WEIR_MUTATIONS sets how many rounds of those are tried, WEIR_KINDS on how many of the kinds, and
 * WEIR_SEED the first seed. */
#include "base/clock.h"
#include "base/random.h"
#include "snet/run/run.h"
#include "snet/task/pieces.h"
#include "tests/support/crashes.h"
#include "tests/support/test.h"
#include "tests/support/workout.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RANKS = 3, KIND_RADIX = 256, AFTERMATH = 30 * BASE_MS, MOST_RUNS = 100, RUN_SECONDS = 60 };
enum damage {
    CUT_WORD,
    CUT_BYTE,
    ADD_WORD,
    UNKNOWN_KIND,
    FAR_FUTURE,
    SCRAMBLE,
    LAST_NUMBER,
    ENDLESS_COUNT
};

static struct {
    enum snet_message_kind kind;
    enum damage damage;
    uint64_t random;
    atomic_int spared;      /* messages of that kind still to let through */
    _Atomic int64_t struck; /* when the damaged one was read */
    bool refused;           /* its reader had failed by then */
    struct transport_handler handlers[RANKS];
} plot;

static uint64_t scramble_word(uint64_t word, uint64_t other)
{
    static const uint64_t edges[] = {
        0,          1,         UINT32_MAX - 1, 1ULL << 31,     1ULL << 32,
        1ULL << 55, INT64_MAX, 1ULL << 63,     UINT64_MAX - 1, UINT64_MAX};
    uint64_t draw = base_random(&plot.random);
    switch (base_random_below(&plot.random, 6)) {
    case 0:
        return edges[draw % COUNT(edges)];
    case 1:
        return word ^ 1ULL << draw % 64;
    case 2:
        return word + draw % 5 - 2;
    case 3:
        return other;
    default:
        return draw % (draw & 1 ? 4 : 40);
    }
}

/* Mostly near the front, where a message has its structure. Returns the new size. */
static size_t damage(uint64_t *words, size_t count)
{
    switch (plot.damage) {
    case CUT_WORD:
        return 8 * count - 8;
    case CUT_BYTE:
        return 8 * count - 1;
    case ADD_WORD:
        words[count] = UINT64_MAX;
        return 8 * count + 8;
    case UNKNOWN_KIND:
        words[0] |= KIND_RADIX - 1;
        return 8 * count;
    case FAR_FUTURE:
        words[0] |= 1ULL << 62;
        return 8 * count;
    default:
        break;
    }
    do {
        size_t reach = base_random_below(&plot.random, 3) && count > 14 ? 14 : count;
        size_t at = base_random_below(&plot.random, reach);
        if (at == 0)
            words[0] += base_random_below(&plot.random, SNET_MESSAGE_KINDS) - words[0] % KIND_RADIX;
        else
            words[at] = scramble_word(words[at], words[base_random_below(&plot.random, count)]);
    } while (base_random_below(&plot.random, 3) == 0);
    return 8 * count;
}

/* An attachment is how a task's state travels, or else it is only a field. */
static size_t damage_some_part(uint64_t *words, const struct transport_message *message)
{
    if (plot.damage > SCRAMBLE) {
        enum { OWN_WORD = 3 }; /* an exit's oldest input, or a box's number of instances */
        ((uint64_t *)message->attachments[0].data)[OWN_WORD] = UINT64_MAX;
        return message->size;
    }
    if (plot.damage != SCRAMBLE || (plot.kind != SNET_STATE && plot.kind != SNET_PIECE) ||
        base_random_below(&plot.random, 2))
        return damage(words, message->size / 8);
    uint64_t *state = message->attachments[0].data;
    size_t count = message->attachments[0].size / 8, at = base_random_below(&plot.random, count);
    if (plot.kind == SNET_PIECE)
        at %= 8; /* the rest is ballast */
    state[at] = scramble_word(state[at], state[base_random_below(&plot.random, count)]);
    return message->size;
}

static weir_run *run_of(struct snet_core *core)
{
    return (weir_run *)((char *)core - offsetof(weir_run, core));
}

/* Rank 0 gives its verdict once all have said goodbye. A ping or a credit may still come then. */
static bool is_too_late_to_fail(struct snet_core *core)
{
    const struct snet_shutdown *shutdown = &run_of(core)->shutdown;
    return core->wire.stopping || snet_status_of(core) != WEIR_OK ||
           (core->rank == 0 ? shutdown->stopped
                            : shutdown->left && plot.kind != SNET_STOP && plot.kind != SNET_COMMIT);
}

static bool moves_victim(const struct snet_core *core, const uint64_t *words)
{
    const struct snet_vertex *vertex = snet_vertex_of(core->graph, (uint32_t)words[1]);
    return plot.damage == LAST_NUMBER
               ? vertex->kind == SNET_VERTEX_EXIT
               : vertex->kind == SNET_VERTEX_BOX && snet_state_of(vertex->term) != SNET_REAL_STATE;
}

static bool deliver(void *context, int from, enum transport_channel channel,
                    const struct transport_message *message)
{
    struct snet_core *core = context;
    const struct transport_handler *real = &plot.handlers[core->rank];
    uint64_t header = *(const uint64_t *)message->body;
    if (header % KIND_RADIX != plot.kind || header / KIND_RADIX > core->wire.version ||
        (plot.damage > SCRAMBLE && !moves_victim(core, message->body)) ||
        is_too_late_to_fail(core) || atomic_fetch_sub(&plot.spared, 1) != 0)
        return real->deliver(context, from, channel, message);

    uint64_t *words = malloc(message->size + 8);
    if (!words)
        abort();
    struct transport_message damaged = *message;
    damaged.size = damage_some_part(memcpy(words, message->body, message->size), message);
    /* With no room to spare, a sanitiser sees any read past the end. */
    void *body = realloc(words, damaged.size + !damaged.size);
    if (!(damaged.body = body))
        abort();
    bool taken = real->deliver(context, from, channel, &damaged);
    free(body);
    plot.refused = snet_status_of(core) == WEIR_FAILED;
    plot.struck = base_now();
    return taken;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void __real_transport_set_handler(struct transport *transport,
                                  const struct transport_handler *handler);
void __real_snet_wire_poll(struct snet_core *core, bool active, int64_t now);

void __wrap_transport_set_handler(struct transport *transport,
                                  const struct transport_handler *handler)
{
    struct transport_handler mine = plot.handlers[transport_rank(transport)] = *handler;
    mine.deliver = deliver;
    __real_transport_set_handler(transport, &mine);
}

/* A shuffle would seldom pick the one task whose state is that large. */
static void move_large_state(weir_run *run)
{
    const struct snet_graph *graph = run->core.graph;
    for (uint32_t i = 0; i < graph->vertex_count; i++) {
        uint32_t task = graph->vertices[i]->first_task;
        if (graph->vertices[i]->term->box.state_size > SNET_PIECE_BYTES)
            snet_move_tasks(
                &run->migration,
                &(struct snet_assignment){task, (snet_home(&run->core, task) + 1) % RANKS}, 1);
    }
}

/* Each conductor comes by here often, so this is where the run is prodded and called off. */
void __wrap_snet_wire_poll(struct snet_core *core, bool active, int64_t now)
{
    weir_run *run = run_of(core);
    int64_t struck = plot.struck;
    if (core->rank == 0 && !struck && !snet_shutdown_begun(&run->shutdown))
        move_large_state(run);
    if (core->rank == 1 && plot.kind == SNET_FAILED)
        weir_cancel(run);
    if (core->rank == 1 && plot.kind == SNET_DRAIN)
        snet_request_drain(&run->drain);
    if (core->rank == 1 && (plot.kind == SNET_SUSPEND || plot.kind == SNET_MESSAGE_KINDS) &&
        !run->checkpoints.requests)
        snet_request_checkpoint(&run->checkpoints, true);
    if (core->rank == 1 && plot.kind == SNET_CLOCK && !run->heartbeat.last_beat)
        core->clock.next_comparison = now; /* as on another host */
    /* A rank that refuses the verdict would wait seconds for another. */
    if (struck && plot.kind == SNET_STOP && core->wire.stopping)
        core->wire.broken = true;
    if (struck && now > struck + AFTERMATH && (plot.damage == SCRAMBLE || !plot.refused))
        weir_cancel(run);
    __real_snet_wire_poll(core, active, now);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

/* ---- What the workout lacks: a source that prints on another rank, and a loop that fills up. */

/* Sources are throttled at a quarter of the limit. All the seeds together are half of it. */
enum { SEEDS = 30, SEED_BYTES = 1000, TIGHT_LIMIT = 2 * SEEDS * SEED_BYTES };

static int sow(weir_call *call)
{
    static const char zeros[SEED_BYTES];
    int status = weir_printf(call, "sowing\n");
    for (int n = 0; n < SEEDS && status == WEIR_OK; n++)
        status = weir_emit(call, 0, weir_field_new(zeros, sizeof zeros), 2);
    return status;
}

static int branch(weir_call *call)
{
    int64_t depth = weir_tag(call, 1);
    int status = weir_emit(call, 1, depth);
    if (status == WEIR_OK && depth == 2)
        status = weir_sleep(call, 1e-4);
    for (int i = 0; i < 3 && depth > 0 && depth <= 2 && status == WEIR_OK; i++)
        status = weir_emit(call, 0, weir_get(call, 0), depth - 1);
    return status;
}

/* The seeds gather in the loop, without multiplying, until a rank has been told that it is full. */
static int circle(weir_call *call)
{
    if (plot.struck)
        return weir_emit(call, 1, 0);
    int status = weir_sleep(call, 1e-4);
    return status == WEIR_OK ? weir_emit(call, 0, weir_get(call, 0), 0) : status;
}

static bool is_about_timers(enum snet_message_kind kind)
{
    return kind == SNET_INPUT_ENDED || kind == SNET_TIMERS_STOP;
}

static weir_net *build_loop(void *context)
{
    (void)context;
    return weir_serial(
        weir_pin(weir_box_with(.name = "sow", .signature = "-> (seed, <depth>)", .call = sow,
                               .timer = is_about_timers(plot.kind) ? sow : NULL),
                 1),
        weir_feedback(weir_box("branch", "(seed, <depth>) -> (seed, <depth>) | (<v>)",
                               plot.kind == SNET_THROTTLE ? circle : branch),
                      "{seed, <depth>}"));
}

/* ---- And a file on every rank, after a wait in which the ranks offer their workers to a farm. */

static int make_file(weir_call *call)
{
    int fd, status = weir_create(call, "/dev/null", &fd);
    if (status == WEIR_OK)
        close(fd);
    status = status == WEIR_OK ? weir_sleep(call, plot.kind == SNET_OFFER ? 0.06 : 0) : status;
    return status == WEIR_OK ? weir_emit(call, 0, weir_field_new("", 0), 0) : status;
}

static weir_net *build_files(void *context)
{
    (void)context;
    return weir_connect("(make .. branch ! *) @ *",
                        weir_box("make", "-> (seed, <depth>)", make_file),
                        weir_box("branch", "(seed, <depth>) -> (seed, <depth>) | (<v>)", branch));
}

static int how_many_to_spare(enum snet_message_kind kind)
{
    if (kind == SNET_BATCH || kind == SNET_CREDIT)
        return 100;
    return kind >= SNET_PLAN && kind <= SNET_MOVED ? 8 : kind == SNET_COUNTS ? 12 : 1;
}

/* The messages that resume a run need one that was suspended. */
static struct outcome run_with_checkpoints(struct trial *trial, enum snet_message_kind kind)
{
    char *folder = make_folder();
    trial->options.checkpoint = folder;
    trial->options.checkpoint_every = 1e-4;
    if (kind == SNET_LOAD || kind == SNET_LOADED) {
        plot.kind = SNET_MESSAGE_KINDS;
        run_trial(trial);
        plot.kind = kind;
    }
    struct outcome outcome = run_trial(trial);
    remove_folder(folder);
    return outcome;
}

/* Not every run sends every kind of message. So runs follow one another, each slower than the last
 * and therefore with more moves, until the message to be damaged has come. */
static struct outcome run_damaged(enum snet_message_kind kind, enum damage how, uint64_t seed)
{
    static struct workout workout;
    plot.random = seed;
    plot.spared =
        how > SCRAMBLE ? 0 : (int)base_random_below(&plot.random, how_many_to_spare(kind));
    for (int run = 1; run <= MOST_RUNS; run++, seed = base_mix(seed + 1)) {
        double dawdle =
            run * (kind == SNET_ASK ? 2e-2 : 2e-3); /* past the balancer's first round */
        workout = (struct workout){.seed = seed, .inputs = 40, .largest = 70000, .dawdle = dawdle};
        workout.ballast = kind == SNET_PIECE || kind == SNET_RECEIVED ? 300000 : 0;
        struct trial trial = workout_trial(&workout);
        bool needs_loop = kind == SNET_THROTTLE || kind == SNET_PROGRESS || is_about_timers(kind) ||
                          (kind >= SNET_PRINT && kind <= SNET_WRITTEN);
        if (needs_loop || (kind <= SNET_MOVED && seed % 5 == 0)) {
            trial.build = build_loop;
            trial.input = NULL;
            trial.options.backlog_limit = kind == SNET_THROTTLE ? TIGHT_LIMIT : 0;
        }
        if (kind >= SNET_PREPARED && kind <= SNET_OFFER) {
            trial.build = build_files;
            trial.input = NULL;
        }
        trial.ranks = RANKS;
        trial.may_disagree = true;
        trial.options.placement = "round-robin";
        trial.options.remap = "shuffle";
        trial.options.output = "/dev/null";
        trial.options.summary = "/dev/null"; /* so that what was believed is also used */
        trial.options.trace = kind == SNET_TRACK || seed % 4 == 0 ? "/dev/null" : NULL;
        trial.options.report = kind >= SNET_MOVED && kind <= SNET_TRACK ? "/dev/null" : NULL;
        plot.kind = kind;
        plot.damage = how;
        plot.struck = 0;
        plot.refused = false;
        if (getenv("WEIR_SEED"))
            print_error("kind %d, seed %lu\n", kind, seed);
        alarm(RUN_SECONDS);
        struct outcome outcome = kind >= SNET_STEP && kind <= SNET_SUSPEND
                                     ? run_with_checkpoints(&trial, kind)
                                     : run_trial(&trial);
        alarm(0);
        if (plot.struck)
            return outcome;
    }
    fail_msg("no run sent a message of kind %d", kind);
    return (struct outcome){0};
}

static void a_message_of_the_wrong_form_is_an_error(void **state)
{
    (void)state;
    for (int kind = 0; kind < SNET_MESSAGE_KINDS; kind++)
        for (enum damage how = CUT_WORD; how < SCRAMBLE; how++) {
            struct outcome outcome = run_damaged(kind, how, 100 * kind + how);
            /* Rank 0 has ended by the time that its verdict is refused. */
            bool reported = outcome.status == WEIR_FAILED &&
                            strstr(outcome.error.message, "a malformed message");
            if (!plot.refused || (kind != SNET_STOP && !reported))
                fail_msg("kind %d, damage %d: status %d: %s", kind, how, outcome.status,
                         outcome.error.message);
        }
}

/* The numbers of the inputs then wrap round. The alarm of the run is the check. */
static void an_exit_at_the_last_number_does_not_spin(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 4; seed++)
        run_damaged(SNET_STATE, LAST_NUMBER, seed);
}

/* Its instances take no bytes, so the message never runs out. The alarm is the check again. */
static void a_box_without_state_refuses_endless_instances(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 4; seed++)
        run_damaged(SNET_STATE, ENDLESS_COUNT, seed);
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 10) : otherwise;
}

static void no_message_causes_a_crash(void **state)
{
    (void)state;
    uint64_t seed = setting("WEIR_SEED", 1), runs = 0, refused = 0;
    for (uint64_t round = setting("WEIR_MUTATIONS", 2); round > 0; round--)
        for (int kind = 0; kind < (int)setting("WEIR_KINDS", SNET_MESSAGE_KINDS); kind++) {
            bool rich = kind == SNET_BATCH || kind == SNET_STATE || kind == SNET_PLAN ||
                        kind == SNET_SAMPLE || kind == SNET_PIECE;
            for (int i = rich ? 12 : 1; i > 0; i--, runs++) {
                run_damaged(kind, SCRAMBLE, base_mix(seed++));
                refused += plot.refused;
            }
        }
    print_message("%lu of %lu damaged runs failed with a message\n", refused, runs);
    assert_true(refused > runs / 10);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_of_the_wrong_form_is_an_error),
        cmocka_unit_test(an_exit_at_the_last_number_does_not_spin),
        cmocka_unit_test(a_box_without_state_refuses_endless_instances),
        cmocka_unit_test(no_message_causes_a_crash),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
