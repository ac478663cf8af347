/* weir top: a running program's status, drawn over and over. */
#include "base/clock.h"
#include "base/error.h"
#include "base/number.h"
#include "tools/weir/command.h"
#include "tools/weir/control/client.h"
#include "tools/weir/control/view.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

enum { PLAIN_ROWS = 60, PLAIN_COLUMNS = 100 };

static const char help[] =
    "Usage: weir top SOCKET [OPTION...]\n"
    "\n"
    "Shows a program that was started with --control SOCKET: its throughput, the load on each\n"
    "rank, the busiest tasks (* if pinned), full streams and the latest moves. Press q to leave.\n"
    "\n"
    "  -i, --interval TIME  between updates (default 1s)\n"
    "  --once               print it once, as is done when the output is no terminal\n";

struct screen {
    struct termios modes;
    bool has_keys;
    int signals; /* read between frames, so that the terminal is always put back */
    sigset_t mask_before;
};

static void enter_screen(struct screen *screen)
{
    screen->has_keys = tcgetattr(STDIN_FILENO, &screen->modes) == 0;
    if (screen->has_keys) {
        struct termios raw = screen->modes;
        raw.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        raw.c_cc[VMIN] = 1;
        tcsetattr(STDIN_FILENO, TCSANOW, &raw);
    }
    fputs("\033[?1049h\033[?25l\033[?7l", stdout); /* the other screen, no cursor, no wrapping */
}

static void leave_screen(const struct screen *screen)
{
    fputs("\033[?7h\033[?25h\033[?1049l", stdout);
    fflush(stdout);
    if (screen->has_keys)
        tcsetattr(STDIN_FILENO, TCSANOW, &screen->modes);
}

static void draw(const json_t *status, bool on_screen)
{
    struct winsize size = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    const struct view view = {stdout, size.ws_row ? size.ws_row : PLAIN_ROWS,
                              size.ws_col ? size.ws_col : PLAIN_COLUMNS, on_screen};
    fputs(on_screen ? "\033[H" : "", stdout);
    view_draw(&view, status);
    fputs(on_screen ? "\033[J" : "", stdout);
    fflush(stdout);
}

/* Waits for the next frame, a key or a signal. Returns whether to go on. */
static bool await_next(struct screen *screen, double interval)
{
    struct pollfd waits[] = {{screen->has_keys ? STDIN_FILENO : -1, POLLIN, 0},
                             {screen->signals, POLLIN, 0}};
    struct timespec timeout = base_timespec((int64_t)(interval * BASE_SECOND));
    char key;
    struct signalfd_siginfo caught;
    if (ppoll(waits, 2, &timeout, NULL) <= 0)
        return true;
    if (waits[0].revents)
        return read(STDIN_FILENO, &key, 1) == 1 && key != 'q' && key != 'Q';
    if (read(screen->signals, &caught, sizeof caught) != sizeof caught)
        return false;
    if (caught.ssi_signo == SIGTSTP) {
        leave_screen(screen);
        raise(SIGSTOP);
        enter_screen(screen);
    }
    return caught.ssi_signo == SIGWINCH || caught.ssi_signo == SIGTSTP;
}

/* When the run ends, its last figures stay on the terminal. */
static int watch(const char *path, double interval, json_t **status, weir_error *error)
{
    static const int taken[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH};
    struct screen screen;
    sigset_t mask;
    sigemptyset(&mask);
    for (size_t i = 0; i < sizeof taken / sizeof *taken; i++)
        sigaddset(&mask, taken[i]);
    if ((screen.signals = signalfd(-1, &mask, SFD_CLOEXEC)) < 0)
        return base_fail(error, "cannot watch for signals: %m");
    sigprocmask(SIG_BLOCK, &mask, &screen.mask_before);
    enter_screen(&screen);
    int result = WEIR_OK;
    for (json_t *next; result == WEIR_OK;) {
        draw(*status, true);
        if (!await_next(&screen, interval))
            break;
        if ((result = control_ask(path, "status", &next, error)) == WEIR_OK) {
            json_decref(*status);
            *status = next;
        }
    }
    leave_screen(&screen);
    close(screen.signals);
    sigprocmask(SIG_SETMASK, &screen.mask_before, NULL);
    if (result != WEIR_END)
        return result;
    draw(*status, false);
    puts("\nThe run has ended.");
    return WEIR_OK;
}

int command_top(int argc, char **argv, weir_error *error)
{
    enum { ONCE = 256 };
    static const struct option own[] = {{"interval", required_argument, NULL, 'i'},
                                        {"once", no_argument, NULL, ONCE},
                                        {"help", no_argument, NULL, 'h'},
                                        {0}};
    double interval = 1;
    bool once = !isatty(STDOUT_FILENO);
    for (int option; (option = command_next_option(argc, argv, own, error)) != -1;) {
        if (option == 'h')
            return fputs(help, stdout) < 0;
        if (option == '?')
            return WEIR_USAGE;
        once |= option == ONCE;
        if (option == 'i' &&
            (!base_parse_time(optarg, &interval) || interval < 0.05 || interval > 3600))
            return base_usage(error, "--interval: \"%s\" is not a time from 50ms to 3600s", optarg);
    }
    if (argc - optind != 1)
        return base_usage(error, "give the program's socket");
    json_t *status;
    int result = control_ask(argv[optind], "status", &status, error);
    if (result != WEIR_OK)
        return result;
    static char frame[1 << 16]; /* a frame that goes out whole does not flicker */
    setvbuf(stdout, frame, _IOFBF, sizeof frame);
    if (once)
        draw(status, false);
    else
        result = watch(argv[optind], interval, &status, error);
    json_decref(status);
    return result;
}
