/* What a box sees of the thread that it runs on. */
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <fenv.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

enum { RECORDS = 200 };

static int count(weir_call *call)
{
    int status = WEIR_OK;
    for (int n = 0; n < RECORDS && status == WEIR_OK; n++)
        if ((status = weir_emit(call, 0, n, n % 3)) == WEIR_OK)
            status = weir_sleep(call, 3e-4);
    return status;
}

static weir_net *counted(weir_net *net)
{
    return weir_serial(weir_box("count", "-> (<n>, <key>)", count), net);
}

static int pass_on(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0));
}

/* ---- Blocking boxes */

static _Thread_local int instances_here;
static atomic_int destroyed_at_home;

static int claim_thread(weir_call *call)
{
    *(pid_t *)weir_state(call) = gettid();
    return instances_here++ ? weir_fail(call, "its thread is another's") : WEIR_OK;
}

static int check_thread(weir_call *call)
{
    int status = weir_tag(call, 0) % 5 ? usleep(100) : weir_sleep(call, 1e-4);
    if (*(pid_t *)weir_state(call) != gettid())
        return weir_fail(call, "its thread changed");
    return status ? status : pass_on(call);
}

static void leave_thread(void *state, void *context)
{
    (void)context;
    destroyed_at_home += *(pid_t *)state == gettid();
}

static weir_net *blocker(void)
{
    return weir_box_with(.name = "blocker", .signature = "(<n>) -> (<n>)", .call = check_thread,
                         .create = claim_thread, .destroy = leave_thread,
                         .state_size = sizeof(pid_t), .flags = WEIR_BLOCKING);
}

static weir_net *blockers(void *context)
{
    (void)context;
    return counted(weir_serial(blocker(), weir_split(blocker(), "<key>"), blocker()));
}

static void a_blocking_box_has_one_thread_from_create_to_destroy(void **state)
{
    (void)state;
    for (int without_io_uring = 0; without_io_uring < 2; without_io_uring++) {
        destroyed_at_home = 0;
        struct outcome outcome =
            run_trial(&(struct trial){.build = blockers, .without_io_uring = without_io_uring});
        assert_succeeded(outcome);
        assert_int_equal(outcome.count, RECORDS);
        assert_int_equal(destroyed_at_home, 5);
        outcome_free(&outcome);
    }
}

/* ---- Floating point */

static int round_down(weir_call *call)
{
    (void)call;
    return fesetround(FE_DOWNWARD);
}

static int check_rounding(weir_call *call)
{
    if (fegetround() != *(int *)weir_context(call))
        return weir_fail(call, "it has the rounding mode %#x", fegetround());
    return pass_on(call);
}

static int set_and_check_rounding(weir_call *call)
{
    bool *is_set = weir_state(call);
    if (!*is_set)
        *is_set = round_down(call) == 0;
    return check_rounding(call);
}

static weir_net *rounders(void *context)
{
    static int up = FE_UPWARD, down = FE_DOWNWARD;
    (void)context;
    const char *signature = "(<n>) -> (<n>)";
    return counted(weir_serial(
        weir_box_with(.name = "before", .signature = signature, .call = check_rounding,
                      .context = &up, .flags = WEIR_BLOCKING),
        weir_box_with(.name = "setter", .signature = signature, .call = set_and_check_rounding,
                      .context = &down, .state_size = sizeof(bool)),
        weir_box_with(.name = "after", .signature = signature, .call = check_rounding,
                      .context = &up)));
}

static void a_box_starts_with_the_hosts_float_mode_and_keeps_its_own(void **state)
{
    (void)state;
    for (int ranks = 1; ranks <= 3; ranks += 2) {
        fesetround(FE_UPWARD);
        struct outcome outcome = run_trial(
            &(struct trial){.build = rounders, .ranks = ranks, .options.remap = "shuffle"});
        fesetround(FE_TONEAREST);
        assert_succeeded(outcome);
        assert_int_equal(outcome.count, RECORDS);
        outcome_free(&outcome);
    }
}

/* ---- Signals */

static int check_mask(weir_call *call)
{
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    for (int number = 1; number < SIGSYS; number++)
        if (sigismember(&blocked, number) != sigismember(weir_context(call), number))
            return weir_fail(call, "its mask differs in signal %d", number);
    return pass_on(call);
}

static weir_net *mask_checkers(void *mask)
{
    const char *signature = "(<n>) -> (<n>)";
    return counted(weir_serial(
        weir_box_with(.name = "plain", .signature = signature, .call = check_mask, .context = mask),
        weir_box_with(.name = "blocking", .signature = signature, .call = check_mask,
                      .context = mask, .flags = WEIR_BLOCKING)));
}

/* SIGPIPE is blocked as well for as long as it would kill the process. */
static void a_box_has_the_hosts_signal_mask(void **state)
{
    (void)state;
    for (int kills = 0; kills < 2; kills++) {
        sigset_t mask, before;
        sigemptyset(&mask);
        sigaddset(&mask, SIGUSR2);
        pthread_sigmask(SIG_SETMASK, &mask, &before);
        signal(SIGPIPE, kills ? SIG_DFL : SIG_IGN);
        if (kills)
            sigaddset(&mask, SIGPIPE);
        struct outcome outcome =
            run_trial(&(struct trial){.build = mask_checkers, .context = &mask});
        pthread_sigmask(SIG_SETMASK, &before, NULL);
        assert_succeeded(outcome);
        outcome_free(&outcome);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_blocking_box_has_one_thread_from_create_to_destroy),
        cmocka_unit_test(a_box_starts_with_the_hosts_float_mode_and_keeps_its_own),
        cmocka_unit_test(a_box_has_the_hosts_signal_mask)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
