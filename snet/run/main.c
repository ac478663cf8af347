/* A net as the whole of a program: the one part of the library that prints and takes signals. */
#include "base/clock.h"
#include "snet/run/output.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

/* After a failure, how long a box may stay in its call before the program ends without it. */
enum { GRACE_TIME = 300 * BASE_MS };

static const int signals[] = {SIGINT, SIGTERM, SIGSEGV};
enum { SIGNAL_COUNT = sizeof signals / sizeof *signals };

/* Signal handlers have no argument of their own. */
static _Atomic(weir_run *) main_run;
static struct sigaction previous[SIGNAL_COUNT];

static void say(const char *text)
{
    if (write(STDERR_FILENO, text, strlen(text)) < 0)
        return;
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)context;
    const struct lpel_task *task = number == SIGSEGV ? lpel_overflowed_task(info->si_addr) : NULL;
    if (task) {
        say(program_invocation_short_name);
        say(": box \"");
        say(task->name);
        say("\": stack overflow; its stack_size gives it more\n");
        _exit(WEIR_FAILED);
    }
    /* Any other fault, and a second interrupt, get the treatment that they would have had. */
    for (int i = 0; i < SIGNAL_COUNT; i++)
        if (signals[i] == number)
            sigaction(number, &previous[i], NULL);
    weir_run *run = main_run;
    if (number != SIGSEGV && run)
        weir_cancel(run);
    else if (number != SIGSEGV || info->si_code <= 0)
        raise(number);
}

static void take_signals(void)
{
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    for (int i = 0; i < SIGNAL_COUNT; i++)
        if (sigaction(signals[i], NULL, &previous[i]) == 0 && previous[i].sa_handler != SIG_IGN)
            sigaction(signals[i], &action, NULL);
}

static void give_signals_back(void)
{
    for (int i = 0; i < SIGNAL_COUNT; i++)
        sigaction(signals[i], &previous[i], NULL);
}

static void print_warning(const char *message, void *context)
{
    (void)context;
    fprintf(stderr, "%s: warning: %s\n", program_invocation_short_name, message);
}

/* Fields are made on one thread and freed on another all the time. By default malloc hands much of
 * that memory back to the kernel, and then faults it in again page by page. */
static void keep_freed_memory(void)
{
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
}

int weir_main_with(weir_net *net, const weir_options *given)
{
    weir_options options;
    weir_error error;
    weir_run *run = NULL;
    int status = snet_options_complete(given, &options, &error);
    options.warn = options.warn ? options.warn : print_warning;
    const struct snet_launch launch = {.seed = (uint64_t)base_now(), .is_main = true};
    keep_freed_memory();
    fflush(stdout);

    take_signals();
    if (status == WEIR_OK)
        status = snet_start(net, &options, &launch, &run, &error);
    else
        weir_net_free(net);
    bool started = status == WEIR_OK;
    if (started) {
        main_run = run;
        snet_await_end(run, -1);
        main_run = NULL;
        status = run->status;
        error = run->error;
    }
    if (status != WEIR_OK && (!run || run->rank == 0 || run->unannounced))
        fprintf(stderr, "%s: %s\n", program_invocation_short_name, error.message);

    if (!started || status == WEIR_OK || lpel_pool_unwind(run->pool, GRACE_TIME)) {
        weir_free(run);
    } else {
        lpel_conductor_stop(run->pool);
        snet_output_abandon(run->output);
    }
    give_signals_back();
    return status == WEIR_CANCELLED ? WEIR_FAILED : status;
}

int weir_main(weir_net *net, int argc, char **argv)
{
    const char *program = program_invocation_short_name;
    weir_options options = WEIR_OPTIONS_INIT;
    weir_error error;
    int status = weir_options_parse(&options, &argc, argv, &error);
    if (status == WEIR_OK && argc <= 1)
        return weir_main_with(net, &options);
    weir_net_free(net);
    if (status != WEIR_OK) {
        fprintf(stderr, "%s: %s\n", program, error.message);
    } else if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h")) {
        printf("Usage: %s [OPTION...]\n\n%s", program, weir_options_help());
    } else if (!strcmp(argv[1], "--version")) {
        printf("%s (Weir) %s\n", program, weir_version());
    } else {
        fprintf(stderr, "%s: unknown argument \"%s\"; see --help\n", program, argv[1]);
        status = WEIR_USAGE;
    }
    return status;
}
