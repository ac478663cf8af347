#include "tests/support/crashes.h"

#include "base/random.h"
#include "snet/record/json.h"
#include "tests/support/test.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

/* Only programs that are linked with the simulator have this. */
__attribute__((weak)) void sim_kill(int rank);

enum { MOST_INTERRUPTIONS = 4, LOOK_US = 200, MOST_LOOKS = 2500, OUTPUT_ROOM = 256 << 20 };
enum blow { NO_BLOW, CANCEL, SUSPEND, KILL_RANK, KILL_ALL };

/* What outlives a killed process. The outputs are lines of JSON. */
struct survivor {
    struct outcome outcome;
    uint64_t pushed;
    size_t used;
    char lines[OUTPUT_ROOM];
};

struct attempt {
    const struct trial *given;
    struct trial trial;
    struct survivor *survivor;
    enum blow blow;
    size_t target; /* the blow falls once a checkpoint covers so many inputs, and */
    int delay_us;  /* this much later */
    weir_run *run;
    pthread_t striker;
    atomic_bool over;
};

bool is_simulated(void)
{
    return sim_kill;
}

char *make_folder(void)
{
    char *path = strdup(access("/dev/shm", W_OK) == 0 ? "/dev/shm/weir-test-XXXXXX"
                                                      : "/tmp/weir-test-XXXXXX");
    if (!path || !mkdtemp(path))
        abort();
    return path;
}

void remove_folder(char *path)
{
    DIR *folder = opendir(path);
    for (struct dirent *entry; folder && (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    if (folder)
        closedir(folder);
    rmdir(path);
    free(path);
}

static weir_net *build(void *context)
{
    const struct trial *given = ((struct attempt *)context)->given;
    return given->build(given->context);
}

static void *strike(void *context)
{
    struct attempt *attempt = context;
    uint64_t pushed = 0, pulled;
    for (int look = 0; look < MOST_LOOKS && pushed < attempt->target && !attempt->over; look++) {
        usleep(LOOK_US);
        weir_checkpoint_covers(attempt->run, &pushed, &pulled);
    }
    usleep(attempt->delay_us);
    if (attempt->over)
        return NULL;
    if (attempt->blow == CANCEL)
        weir_cancel(attempt->run);
    else if (attempt->blow == SUSPEND)
        weir_control(attempt->run, "suspend", NULL, NULL);
    else if (attempt->blow == KILL_ALL)
        raise(SIGKILL);
    else
        sim_kill(1 + (int)(attempt->trial.seed % (uint64_t)(attempt->trial.ranks - 1)));
    return NULL;
}

static void started(void *context, weir_run *run)
{
    struct attempt *attempt = context;
    struct survivor *survivor = attempt->survivor;
    uint64_t pulled;
    weir_checkpoint_covers(run, &survivor->pushed, &pulled);
    size_t used = 0;
    for (; pulled > 0; pulled--) {
        const char *end = memchr(survivor->lines + used, '\n', survivor->used - used);
        if (!end)
            abort(); /* it covers an output that the host never had */
        used = (size_t)(end + 1 - survivor->lines);
    }
    survivor->used = used;
    attempt->run = run;
    if (attempt->blow && pthread_create(&attempt->striker, NULL, strike, attempt) != 0)
        abort();
}

static void ended(void *context)
{
    struct attempt *attempt = context;
    attempt->over = true;
    if (attempt->blow)
        pthread_join(attempt->striker, NULL);
    /* As a launcher would: ranks that lose a peer while they start wait for it without limit. */
    struct outcome *outcome = &attempt->survivor->outcome;
    if (attempt->blow == KILL_RANK && (outcome->status = weir_wait(attempt->run, &outcome->error)))
        _exit(0);
}

static weir_record *input(void *context, size_t index)
{
    const struct attempt *attempt = context;
    const struct trial *given = attempt->given;
    return given->input ? given->input(given->context, attempt->survivor->pushed + index) : NULL;
}

static void output(void *context, weir_record *record)
{
    struct survivor *survivor = ((struct attempt *)context)->survivor;
    char *line;
    size_t length;
    if (snet_record_to_json(record, &line, &length, NULL) || length > OUTPUT_ROOM - survivor->used)
        abort();
    memcpy(survivor->lines + survivor->used, line, length);
    survivor->used += length;
    free(line);
    weir_record_free(record);
}

/* A killed rank leaves its memory and its descriptors behind. */
static void run_in_child(struct attempt *attempt)
{
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        alarm(60);
        attempt->survivor->outcome = run_trial(&attempt->trial);
        _exit(0);
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    if (attempt->blow == KILL_ALL && WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)
        attempt->survivor->outcome.status = WEIR_CANCELLED;
    else
        assert_int_equal(status, 0);
}

static bool was_struck(const struct attempt *attempt)
{
    const struct outcome *outcome = &attempt->survivor->outcome;
    if (attempt->blow == KILL_RANK)
        return outcome->status == WEIR_FAILED && strstr(outcome->error.message, "answer");
    return attempt->blow &&
           outcome->status == (attempt->blow == SUSPEND ? WEIR_SUSPENDED : WEIR_CANCELLED);
}

static void plan(struct attempt *attempt, size_t inputs, bool same_ranks, bool last,
                 uint64_t *random)
{
    struct trial *trial = &attempt->trial;
    trial->seed = base_random(random) * 2 + attempt->given->seed % 2;
    if (!same_ranks)
        trial->ranks = 1 + (int)base_random_below(random, attempt->given->ranks);
    /* So many workers that splits get more lanes. */
    bool wide = sim_kill && !base_random_below(random, 6);
    trial->options.workers = wide ? 17 : 1 + (int)base_random_below(random, 2);
    trial->options.checkpoint_every = 1e-5 * (double)(1 + base_random_below(random, 100));
    enum blow blow = CANCEL + base_random_below(random, sim_kill ? 5 : 2);
    attempt->blow = last                                                          ? NO_BLOW
                    : blow > KILL_ALL || (blow == KILL_RANK && trial->ranks == 1) ? KILL_ALL
                                                                                  : blow;
    attempt->target = base_random_below(random, 4) ? base_random_below(random, inputs + 1) : 0;
    attempt->delay_us = (int)base_random_below(random, 1U << base_random_below(random, 14));
    trial->may_disagree = attempt->blow == KILL_RANK;
    trial->options.silence_limit = attempt->blow == KILL_RANK ? 1 : 0;
}

static void gather(const struct survivor *survivor, const struct trial *trial,
                   struct outcome *outcome)
{
    outcome->records = calloc(survivor->used / 3 + 1, sizeof *outcome->records);
    for (const char *line = survivor->lines, *end; line < survivor->lines + survivor->used;
         line = end + 1) {
        weir_record *record;
        end = strchr(line, '\n');
        if (!outcome->records || snet_record_from_json(line, end - line, &record, NULL, NULL))
            abort();
        if (trial->output)
            trial->output(trial->context, record);
        else
            outcome->records[outcome->count++] = record;
    }
}

struct outcome run_with_crashes(const struct trial *trial, size_t inputs, struct crashes *crashes)
{
    struct survivor *survivor = mmap(NULL, sizeof *survivor, PROT_READ | PROT_WRITE,
                                     MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert_ptr_not_equal(survivor, MAP_FAILED);
    char *folder = make_folder(), next[64];
    snprintf(next, sizeof next, "%s/weir-checkpoint.new", folder);
    uint64_t random = trial->seed, moves = 0, plans = 0;
    for (int count = 0;; count++) {
        struct attempt attempt = {trial, *trial, survivor, .over = false};
        attempt.trial.build = build;
        attempt.trial.input = input;
        attempt.trial.output = output;
        attempt.trial.started = started;
        attempt.trial.ended = ended;
        attempt.trial.context = &attempt;
        attempt.trial.options.checkpoint = folder;
        plan(&attempt, inputs, crashes->same_ranks, count == MOST_INTERRUPTIONS, &random);
        survivor->outcome = (struct outcome){0};
        if (attempt.blow >= KILL_RANK)
            run_in_child(&attempt);
        else
            survivor->outcome = run_trial(&attempt.trial);
        moves += survivor->outcome.moves;
        plans += survivor->outcome.plans;
        crashes->resumed += survivor->pushed > 0;
        if (!was_struck(&attempt))
            break;
        crashes->interruptions++;
        crashes->in_write += access(next, F_OK) == 0;
    }
    struct outcome outcome = survivor->outcome;
    outcome.moves = moves;
    outcome.plans = plans;
    gather(survivor, trial, &outcome);
    munmap(survivor, sizeof *survivor);
    remove_folder(folder);
    return outcome;
}
