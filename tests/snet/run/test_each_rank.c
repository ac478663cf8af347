/* Nets with a copy on each rank, and the files that they write. */
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { RANKS = 3, RUN_SECONDS = 60 };

static struct outcome run(struct trial trial)
{
    alarm(RUN_SECONDS);
    struct outcome outcome = run_trial(&trial);
    alarm(0);
    return outcome;
}

/* Rank r emits the numbers below 100 r, so rank 0 none. */
static int count_up(weir_call *call)
{
    int status = WEIR_OK;
    for (int n = 0; n < 100 * weir_rank(call) && status == WEIR_OK; n++)
        status = weir_emit(call, 0, n);
    return status;
}

static int add(weir_call *call)
{
    *(int64_t *)weir_state(call) += weir_tag(call, 0);
    return WEIR_OK;
}

static int report_sum(weir_call *call)
{
    return weir_emit(call, 0, *(int64_t *)weir_state(call), weir_rank(call), weir_ranks(call));
}

static int square(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0) * weir_tag(call, 0));
}

static weir_net *build_sums(void *text)
{
    return weir_connect(text, weir_box("count", "-> (<n>)", count_up),
                        weir_box("square", "(<n>) -> (<n>)", square),
                        weir_box_with(.name = "sum", .signature = "(<n>) -> (<sum>, <r>, <of>)",
                                      .call = add, .finish = report_sum, .state_size = 8));
}

static void each_copy_sums_the_records_of_its_rank(void **state)
{
    (void)state;
    static char *const nets[] = {"(count .. square .. sum) @ *", "(count .. square ! * .. sum) @ *",
                                 "(count .. square !! * .. sum) @ *",
                                 "count @ * .. square @ * .. sum @ *",
                                 "(count .. square @ 1 .. sum) @ *"};
    for (int ranks = 1; ranks <= 4; ranks++)
        for (size_t net = 0; net < COUNT(nets); net++) {
            struct outcome outcome =
                run((struct trial){build_sums, .context = nets[net], .ranks = ranks, .seed = net,
                                   .options = {.remap = "shuffle", .workers = 2}});
            assert_succeeded(outcome);
            assert_int_equal(outcome.count, ranks);
            unsigned seen = 0;
            for (size_t i = 0; i < outcome.count; i++) {
                int64_t rank = weir_record_tag(outcome.records[i], "<r>", -1), sum = 0;
                for (int64_t n = 0; n < 100 * rank; n++)
                    sum += n * n;
                assert_int_equal(weir_record_tag(outcome.records[i], "<sum>", -1), sum);
                assert_int_equal(weir_record_tag(outcome.records[i], "<of>", -1), ranks);
                seen |= 1U << rank;
            }
            assert_int_equal(seen, (1U << ranks) - 1);
            outcome_free(&outcome);
        }
}

static void mistakes_say_what_to_write(void **state)
{
    (void)state;
    static char *const cases[][2] = {
        {"count !@ <r>", "write weir_on_each_rank(count), or count @ *"},
        {"(count .. square) ! <r>", "weir_on_each_rank"},
        {"square @ * ! <n>", "one copy on each rank, so it cannot be inside the split on <n>"},
        {"square @ * @ *", "cannot be inside the net on each rank"},
        {"sum ! *", "has state"},
        {"(count | []) ! *", "inside a farm"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        weir_net *net = build_sums(cases[i][0]);
        weir_error error = {""};
        assert_int_equal(weir_check(net, &error), WEIR_FAILED);
        if (!strstr(error.message, cases[i][1]))
            fail_msg("%s: %s", cases[i][0], error.message);
        weir_net_free(net);
    }
}

/* ---- Files. Rank r writes "out/r", and "out/0" and "out/1" are there from before. */

enum mishap { NONE, BOX_FAILS, NAME_IS_TAKEN, FOLDER_IS_GONE, SAME_NAME, SUMMARY_FAILS };

struct plot {
    enum mishap mishap;
    int victim;
    atomic_bool seen_early;
};

static int write_own_file(weir_call *call)
{
    const struct plot *plot = weir_context(call);
    int rank = weir_rank(call), fd;
    bool victim = rank == plot->victim;
    char path[32];
    snprintf(path, sizeof path, victim && plot->mishap == FOLDER_IS_GONE ? "gone/%d" : "out/%d",
             victim && plot->mishap == SAME_NAME ? (rank + 1) % RANKS : rank);
    int status = weir_create(call, path, &fd);
    if (status != WEIR_OK)
        return status;
    status = weir_write(call, fd, path, "new", 3);
    close(fd);
    return status == WEIR_OK ? weir_emit(call, 0) : status;
}

static int do_nothing(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

/* By now every rank has written and closed its file. */
static int interfere(weir_call *call)
{
    struct plot *plot = weir_context(call);
    if (weir_rank(call) != plot->victim)
        return WEIR_OK;
    plot->seen_early = access("out/2", F_OK) == 0;
    char path[32];
    snprintf(path, sizeof path, "out/%d", plot->victim);
    if (plot->mishap == NAME_IS_TAKEN) {
        unlink(path);
        mkdir(path, 0777);
    }
    if (plot->mishap == FOLDER_IS_GONE || plot->mishap == SUMMARY_FAILS)
        rename("gone", "elsewhere");
    return plot->mishap == BOX_FAILS ? weir_fail(call, "as planned") : WEIR_OK;
}

static weir_net *build_files(void *plot)
{
    return weir_on_each_rank(
        weir_serial(weir_box_with(.name = "write", .signature = "-> ()", .call = write_own_file,
                                  .context = plot),
                    weir_box_with(.name = "last", .signature = "() ->", .call = do_nothing,
                                  .finish = interfere, .context = plot)));
}

static void put_old(const char *path)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs("old", file);
    assert_int_equal(fclose(file), 0);
}

/* Removes the folder, and says what was in it, hidden files included: "0=old 1=new ". */
static const char *clear_out(const char *folder)
{
    static char listing[1024];
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, alphasort);
    listing[0] = '\0';
    for (int i = 0; i < count; free(entries[i++])) {
        char path[512], text[8] = "";
        snprintf(path, sizeof path, "%s/%s", folder, entries[i]->d_name);
        int fd = open(path, O_RDONLY);
        if (read(fd, text, sizeof text - 1) >= 0)
            snprintf(strchr(listing, '\0'), 64, "%.40s=%s ", entries[i]->d_name, text);
        close(fd);
        remove(path);
    }
    if (count >= 0)
        free(entries);
    rmdir(folder);
    return listing;
}

static void try_files(enum mishap mishap, int victim, const char *message, const char *left)
{
    assert_int_equal(mkdir("out", 0777) || mkdir("gone", 0777), 0);
    put_old("out/0");
    put_old("out/1");
    struct plot plot = {mishap, victim, false};
    struct outcome outcome = run((struct trial){
        build_files, .context = &plot, .ranks = RANKS, .seed = victim, .max_delay = 200000,
        .options = {.output = "out/all",
                    .summary = mishap == SUMMARY_FAILS ? "gone/summary" : NULL}});
    assert_int_equal(outcome.status, message ? WEIR_FAILED : WEIR_OK);
    if (message && !strstr(outcome.error.message, message))
        fail_msg("%s", outcome.error.message);
    assert_false(plot.seen_early);
    assert_string_equal(clear_out("out"), left);
    clear_out("gone");
    clear_out("elsewhere");
}

static void files_appear_together_at_the_end(void **state)
{
    (void)state;
    try_files(NONE, 1, NULL, "0=new 1=new 2=new all= ");
}

static void a_failure_on_any_rank_leaves_the_old_files(void **state)
{
    (void)state;
    for (int victim = 0; victim < RANKS; victim++) {
        try_files(BOX_FAILS, victim, "as planned", "0=old 1=old ");
        try_files(FOLDER_IS_GONE, victim, "cannot write: No such file", "0=old 1=old ");
        try_files(SAME_NAME, victim, "made this file twice", "0=old 1=old ");
    }
    try_files(SUMMARY_FAILS, 0, "gone/summary: cannot write", "0=old 1=old ");
}

/* The other ranks have named their files by the time that this is found. */
static void a_name_that_cannot_be_given_takes_the_others_back(void **state)
{
    (void)state;
    try_files(NAME_IS_TAKEN, 0, "rank 0: out/0: cannot write: Is a directory", "1=old ");
    try_files(NAME_IS_TAKEN, 1, "rank 1: out/1: cannot write: Is a directory", "0=old ");
    try_files(NAME_IS_TAKEN, 2, "rank 2: out/2: cannot write: Is a directory", "0=old 1=old ");
}

/* ---- Checkpoints. Each rank sums its own numbers, and writes that to its file at the end. */

/* With a context it stops part of the way, and fails once there is a checkpoint. */
static int count_with_break(weir_call *call)
{
    int status = WEIR_OK;
    for (int n = 0; n < 10 * (weir_rank(call) + 1) && status == WEIR_OK; n++) {
        while (n == 5 && weir_context(call) && status == WEIR_OK)
            status = access("saved/weir-checkpoint", F_OK) == 0 ? weir_fail(call, "as planned")
                                                                : weir_sleep(call, 0.05);
        status = status == WEIR_OK ? weir_emit(call, 0, n) : status;
    }
    return status;
}

static int write_sum(weir_call *call)
{
    char path[32], text[32];
    snprintf(path, sizeof path, "out/%d", weir_rank(call));
    int fd, status = weir_create(call, path, &fd);
    if (status != WEIR_OK)
        return status;
    status =
        weir_write(call, fd, path, text, sprintf(text, "%d", (int)*(int64_t *)weir_state(call)));
    close(fd);
    return status;
}

static weir_net *build_resumable(void *breaks)
{
    return weir_connect("(count .. square ! * .. sum) @ *",
                        weir_box_with(.name = "count", .signature = "-> (<n>)", .context = breaks,
                                      .call = count_with_break, .flags = WEIR_RESUMABLE),
                        weir_box("square", "(<n>) -> (<n>)", square),
                        weir_box_with(.name = "sum", .signature = "(<n>) ->", .call = add,
                                      .finish = write_sum, .state_size = 8));
}

static weir_net *build_early_file(void *plot)
{
    return weir_on_each_rank(weir_box_with(.name = "write", .signature = "-> ()", .context = plot,
                                           .call = write_own_file, .flags = WEIR_RESUMABLE));
}

static void try_resuming(weir_net *(*build)(void *), void *context, int ranks, const char *message)
{
    struct outcome outcome =
        run((struct trial){build, .context = context, .ranks = ranks,
                           .options = {.checkpoint = "saved", .checkpoint_every = 0.01}});
    if ((outcome.status == WEIR_OK) != !message ||
        (message && !strstr(outcome.error.message, message)))
        fail_msg("status %d: %s", outcome.status, outcome.error.message);
    outcome_free(&outcome);
}

static void a_job_resumes_on_the_same_number_of_ranks_only(void **state)
{
    assert_int_equal(mkdir("out", 0777), 0);
    try_resuming(build_resumable, state, RANKS, "as planned");
    try_resuming(build_resumable, NULL, RANKS - 1, "on 3 ranks");
    try_resuming(build_resumable, NULL, RANKS, NULL);
    assert_string_equal(clear_out("out"), "0=285 1=2470 2=8555 ");
    try_resuming(build_early_file, &(struct plot){NONE}, RANKS, "--checkpoint cannot cover out/");
    clear_out("saved");
}

int main(void)
{
    char folder[] = "each_rank.XXXXXX";
    if (!mkdtemp(folder) || chdir(folder) != 0)
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_copy_sums_the_records_of_its_rank),
        cmocka_unit_test(mistakes_say_what_to_write),
        cmocka_unit_test(files_appear_together_at_the_end),
        cmocka_unit_test(a_failure_on_any_rank_leaves_the_old_files),
        cmocka_unit_test(a_name_that_cannot_be_given_takes_the_others_back),
        cmocka_unit_test(a_job_resumes_on_the_same_number_of_ranks_only)};
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    return failed || chdir("..") != 0 || rmdir(folder) != 0;
}
