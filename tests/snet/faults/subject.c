/* Programs for the tests of faults and control: subject SCENARIO [OPTION...]
 *
 *   numbers   prints 0, 1, 2... without end, and "total N" when it finishes
 *   slow      the same at a walking pace, for 20000 numbers
 *   loop      sends its one input round a loop until the file "stop" exists
 *   large     ends once a box has moved with more than 2 GiB of state
 */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <weir/weir.h>

enum { SLOW_COUNT = 20000, PIECE_WORDS = 1 << 13, PIECES = (1 << 15) + 1 };

static bool is_slow;
static atomic_bool has_moved;

static int count(weir_call *call)
{
    int status = WEIR_OK;
    if (is_slow)
        weir_progress(call, -1, SLOW_COUNT);
    for (int64_t n = 0; status == WEIR_OK && !has_moved && (!is_slow || n < SLOW_COUNT); n++)
        if ((status = weir_emit(call, 0, n)) == WEIR_OK && is_slow)
            status = weir_sleep(call, 0.005);
    return status;
}

/* Prints its own count, so the output is right only if the state moved and the order held. */
static int follow(weir_call *call)
{
    int64_t *next = weir_state(call);
    if (weir_tag(call, 0) != *next)
        return weir_fail(call, "%" PRId64 " came in place of %" PRId64, weir_tag(call, 0), *next);
    return weir_emit(call, 0, (*next)++);
}

static int print(weir_call *call)
{
    ++*(int64_t *)weir_state(call);
    return weir_printf(call, "%" PRId64 "\n", weir_tag(call, 0));
}

static int print_total(weir_call *call)
{
    return weir_printf(call, "total %" PRId64 "\n", *(int64_t *)weir_state(call));
}

static weir_net *follower(const char *name)
{
    return weir_box_with(.name = name, .signature = "(<n>) -> (<n>)", .call = follow,
                         .state_size = sizeof(int64_t));
}

static weir_net *build_numbers(void)
{
    const char *name = getenv("SUBJECT_BOX");
    return weir_serial(weir_box("count", "-> (<n>)", count), follower("first"),
                       follower(name ? name : "second"),
                       weir_box_with(.name = "print", .signature = "(<n>) ->", .call = print,
                                     .state_size = sizeof(int64_t), .finish = print_total));
}

/* ---- The large state is made up as it is saved and checked as it is loaded, so that the only
 * copies are the runtime's. */

static int save_large(weir_call *call)
{
    uint64_t piece[PIECE_WORDS], next = 0;
    int status = WEIR_OK;
    for (int i = 0; i < PIECES && status == WEIR_OK; i++) {
        for (int k = 0; k < PIECE_WORDS; k++)
            piece[k] = next++;
        status = weir_save(call, piece, sizeof piece);
    }
    return status;
}

static int load_large(weir_call *call)
{
    uint64_t piece[PIECE_WORDS], next = 0, difference = 0;
    for (int i = 0; i < PIECES; i++) {
        if (weir_load(call, piece, sizeof piece) != WEIR_OK)
            return WEIR_FAILED;
        for (int k = 0; k < PIECE_WORDS; k++)
            difference |= piece[k] ^ next++;
    }
    *(uint64_t *)weir_state(call) = next * sizeof *piece;
    return difference ? weir_fail(call, "the state was damaged") : WEIR_OK;
}

static int tell_loaded(weir_call *call)
{
    return weir_emit(call, 0, *(uint64_t *)weir_state(call));
}

static int note_loaded(weir_call *call)
{
    if (!weir_tag(call, 0) || atomic_exchange(&has_moved, true))
        return WEIR_OK;
    return weir_printf(call, "loaded %" PRId64 "\n", weir_tag(call, 0));
}

static weir_net *build_large(void)
{
    return weir_serial(weir_box("count", "-> (<n>)", count),
                       weir_box_with(.name = "large", .signature = "(<n>) -> (<loaded>)",
                                     .call = tell_loaded, .state_size = sizeof(uint64_t),
                                     .save = save_large, .load = load_large),
                       weir_box("note", "(<loaded>) ->", note_loaded));
}

static int start_loop(weir_call *call)
{
    return weir_emit(call, 0, 0);
}

static int go_round(weir_call *call)
{
    if (access("stop", F_OK) == 0)
        return weir_printf(call, "stopped\n");
    int status = weir_sleep(call, 0.001);
    return status == WEIR_OK ? weir_emit(call, 0, 0) : status;
}

static weir_net *build_loop(void)
{
    return weir_serial(weir_box("start", "-> (<n>)", start_loop),
                       weir_feedback(weir_box("round", "(<n>) -> (<n>)", go_round), "{<n>}"));
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return WEIR_USAGE;
    is_slow = strcmp(argv[1], "numbers") != 0;
    weir_net *net = strcmp(argv[1], "large") == 0  ? build_large()
                    : strcmp(argv[1], "loop") == 0 ? build_loop()
                                                   : build_numbers();
    return weir_main(net, argc - 1, argv + 1);
}
