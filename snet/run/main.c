/* A net as the whole of a program: the one part of the library that prints and takes signals. */
#include "base/clock.h"
#include "base/number.h"
#include "snet/control/hint.h"
#include "snet/control/line.h"
#include "snet/run/run.h"
#include "transport/mpi_process.h"
#include "transport/signals.h"
#include "transport/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

/* After a failure, how long a box may stay in its call before the program ends without it. */
enum { GRACE_TIME = 300 * BASE_MS };

static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2, SIGPIPE, SIGSEGV};
enum { SIGNAL_COUNT = sizeof signals / sizeof *signals };

/* Signal handlers have no argument of their own. */
static _Atomic(weir_run *) main_run;
static atomic_bool drain_signalled, suspend_signalled;
static struct sigaction previous[SIGNAL_COUNT];

/* A box that is stuck in its call may outlive weir_main, and then use this. */
static struct snet_line line;

/* Whether a write to standard error could now take a piece of the output with it. */
static atomic_bool output_is_fragile;
static bool has_standard_output;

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

static void on_drain_signal(int number)
{
    (void)number;
    drain_signalled = true;
    weir_run *run = main_run;
    if (run)
        snet_request_drain(&run->drain);
}

static void on_suspend_signal(int number)
{
    (void)number;
    suspend_signalled = true;
    weir_run *run = main_run;
    if (run)
        snet_request_checkpoint(&run->checkpoints, true);
}

/* A closed pipe is then an error like any other. Children would inherit a signal that was blocked
 * or ignored, but they do not inherit a handler. */
static void on_closed_pipe(int number)
{
    (void)number;
}

/* A program that has its own use for SIGHUP, SIGUSR1, SIGUSR2 or SIGPIPE keeps it. */
static void take_signals(bool checkpoints)
{
    drain_signalled = suspend_signalled = false;
    transport_restore_hangup();
    for (int i = 0; i < SIGNAL_COUNT; i++) {
        int number = signals[i];
        void (*handler)(int) = number == SIGUSR1   ? on_drain_signal
                               : number == SIGUSR2 ? on_suspend_signal
                               : number == SIGPIPE ? on_closed_pipe
                                                   : NULL;
        struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};
        if (handler)
            action = (struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART};
        sigaction(number, NULL, &previous[i]);
        bool optional = number == SIGHUP || handler;
        if ((optional ? previous[i].sa_handler == SIG_DFL : previous[i].sa_handler != SIG_IGN) &&
            (number != SIGUSR2 || checkpoints))
            sigaction(number, &action, NULL);
    }
}

static void give_signals_back(void)
{
    for (int i = 0; i < SIGNAL_COUNT; i++)
        sigaction(signals[i], &previous[i], NULL);
}

static void remark(const char *kind, const char *message)
{
    char text[2 * sizeof(weir_error)];
    snprintf(text, sizeof text, "%s: %s: %s\n", program_invocation_short_name, kind, message);
    if (output_is_fragile && mpi_process_defer_remark(text))
        return;
    snet_line_erase(&line);
    fputs(text, stderr);
}

static void print_warning(const char *message, void *context)
{
    (void)context;
    remark("warning", message);
}

static void before_output(void)
{
    output_is_fragile = has_standard_output && transport_needs_whole_lines();
    if (line.shares_output)
        snet_line_end(&line);
}

static void draw_progress(weir_run *run)
{
    struct snet_figures now = snet_progress_read(run->progress);
    char text[256], pace[64];
    snprintf(pace, sizeof pace, "%s/s", snet_format_count(now.rate).text);
    bool draining = snet_is_draining(&run->drain), measured = now.reading && !draining;
    snprintf(text, sizeof text, "%s  %s input%s  %s  %s ", snet_format_clock(now.seconds).text,
             snet_format_count(now.inputs).text, now.inputs == 1 ? "" : "s",
             measured   ? pace
             : draining ? "draining"
                        : "finishing",
             measured ? snet_format_gauge(now.fraction, now.seconds_left).text : "");
    snet_line_draw(&line, text);
}

static void remark_on_success(weir_run *run, bool can_replicate)
{
    if (run->shutdown.cut_short)
        snet_warn(&run->core,
                  "stopped on request; the results cover only the input taken until then");
    struct monitor_output output = snet_output_figures(run->output);
    if (monitor_mpirun_limits(&output, (double)(base_now() - run->core.started) / BASE_SECOND))
        snet_warn(&run->core,
                  "standard output limited the run: mpirun carried it at %s/s; -o FILE bypasses "
                  "mpirun",
                  base_format_size(output.bytes / output.seconds).text);
    char hint[3 * SNET_MAX_NAME];
    if (can_replicate && snet_may_hint(&run->tasks) &&
        snet_hint_at_farm(&run->statistics, hint, sizeof hint))
        remark("hint", hint);
}

static void see_through(weir_run *run, bool has_line)
{
    transport_note_signals();
    main_run = run;
    if (drain_signalled)
        snet_request_drain(&run->drain);
    if (suspend_signalled)
        snet_request_checkpoint(&run->checkpoints, true);
    int64_t pause = has_line && run->core.rank == 0 ? SNET_LINE_DELAY_MS * BASE_MS : -1;
    for (; !snet_await_end(&run->core.outcome, pause); pause = SNET_LINE_PERIOD_MS * BASE_MS)
        draw_progress(run);
    main_run = NULL;
}

/* Large fields are made on one thread and freed on another all the time. By default malloc hands
 * much of that memory back to the kernel, and then faults it in again page by page. */
static void keep_freed_memory(void)
{
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
}

/* The number of a closed standard stream would go to one of the runtime's own descriptors, which
 * would then get the output. What stands in for it fails just as a closed one does. */
static void fill_closed_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

int weir_main_with(weir_net *net, const weir_options *given)
{
    weir_options options;
    weir_error error;
    weir_run *run = NULL;
    int status = snet_options_complete(given, &options, &error);
    options.warn = options.warn ? options.warn : print_warning;
    const struct snet_launch launch = {
        .seed = (uint64_t)base_now(), .is_main = true, .before_writing = before_output};
    keep_freed_memory();
    fill_closed_streams();
    fflush(stdout);
    has_standard_output = !options.output || !strcmp(options.output, "-");
    snet_line_open(&line, !options.quiet, has_standard_output);
    bool has_line = line.terminal >= 0;

    take_signals(options.checkpoint);
    if (status == WEIR_OK)
        status = snet_start(net, &options, &launch, &run, &error);
    else
        weir_net_free(net);
    bool started = run && status == WEIR_OK;
    if (started) {
        see_through(run, has_line);
        status = snet_outcome_read(&run->core.outcome, &error);
    }
    /* A program that was built before --replicate existed takes it for an argument of its own. */
    if (started && status == WEIR_OK && run->core.rank == 0 && !options.quiet)
        remark_on_success(run, !given || given->size > offsetof(weir_options, replicate));
    snet_line_end(&line);
    if (status != WEIR_OK && (!run || run->core.rank == 0 || run->core.outcome.unannounced))
        fprintf(stderr, "%s: %s\n", program_invocation_short_name, error.message);

    if (!started || status == WEIR_OK || lpel_pool_unwind(run->core.pool, GRACE_TIME)) {
        weir_free(run);
    } else {
        snet_server_close(run->server);
        lpel_conductor_stop(run->core.pool);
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
