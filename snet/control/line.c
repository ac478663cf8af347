#include "snet/control/line.h"

#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_WRAPPERS = 8, USUAL_WIDTH = 80, BAR_WIDTH = 16 };

typedef struct proc_path {
    char text[48];
} proc_path;

static proc_path in_proc(pid_t process, const char *file)
{
    proc_path path;
    snprintf(path.text, sizeof path.text, "/proc/%d/%s", (int)process, file);
    return path;
}

/* Returns the parent of a process, or 0. The file reads "PID (NAME) STATE PARENT ...". */
static pid_t look_up(pid_t process, bool *is_launcher)
{
    static const char *const launchers[] = {"(mpirun", "(mpiexec", "(orterun", "(prterun"};
    char text[128] = "";
    int file = open(in_proc(process, "stat").text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    const char *end = read(file, text, sizeof text - 1) > 0 ? strrchr(text, ')') : NULL;
    close(file);
    for (size_t i = 0; i < sizeof launchers / sizeof *launchers; i++)
        *is_launcher |= strstr(text, launchers[i]) != NULL;
    return end && strlen(end) > 3 ? (pid_t)strtol(end + 3, NULL, 10) : 0;
}

/* mpirun gives a rank a pipe for its errors. Any script between the two must have passed it on. */
static pid_t find_launcher(void)
{
    struct stat mine, theirs;
    if (fstat(STDERR_FILENO, &mine) != 0 || !S_ISFIFO(mine.st_mode))
        return 0;
    pid_t process = getppid();
    for (int i = 0; i < MOST_WRAPPERS && process > 0; i++) {
        bool is_launcher = false;
        pid_t parent = look_up(process, &is_launcher);
        if (is_launcher)
            return process;
        if (stat(in_proc(process, "fd/2").text, &theirs) != 0 || theirs.st_ino != mine.st_ino)
            break;
        process = parent;
    }
    return 0;
}

/* Writing to mpirun's terminal itself keeps the line out of its queues and its tags. */
static int open_terminal(pid_t launcher)
{
    struct stat file;
    if (!launcher)
        return isatty(STDERR_FILENO) ? fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0) : -1;
    proc_path path = in_proc(launcher, "fd/2");
    if (stat(path.text, &file) != 0 || !S_ISCHR(file.st_mode))
        return -1;
    int terminal = open(path.text, O_WRONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (terminal < 0 || isatty(terminal))
        return terminal;
    close(terminal);
    return -1;
}

void snet_line_open(struct snet_line *line, bool wanted, bool prints)
{
    *line = (struct snet_line){.mutex = PTHREAD_MUTEX_INITIALIZER, .terminal = -1};
    const char *kind = getenv("TERM");
    if (!wanted || (kind && strcmp(kind, "dumb") == 0))
        return;
    pid_t launcher = find_launcher();
    line->owner = launcher ? launcher : getpid();
    struct stat output = {0}, terminal;
    if (launcher)
        stat(in_proc(launcher, "fd/1").text, &output);
    else
        fstat(STDOUT_FILENO, &output);
    if (prints && (S_ISFIFO(output.st_mode) || S_ISSOCK(output.st_mode)))
        return;
    line->terminal = open_terminal(launcher);
    line->shares_output = prints && line->terminal >= 0 && fstat(line->terminal, &terminal) == 0 &&
                          terminal.st_rdev == output.st_rdev;
}

static bool is_in_background(const struct snet_line *line)
{
    pid_t foreground = tcgetpgrp(line->terminal);
    return foreground > 0 && foreground != getpgid(line->owner);
}

void snet_line_draw(struct snet_line *line, const char *text)
{
    pthread_mutex_lock(&line->mutex);
    if (line->terminal >= 0 && !is_in_background(line)) {
        struct winsize size = {0};
        ioctl(line->terminal, TIOCGWINSZ, &size);
        /* A line that wrapped could not be drawn over. */
        int width = (size.ws_col ? size.ws_col : USUAL_WIDTH) - 1;
        dprintf(line->terminal, "\r%.*s\033[K", width, text);
        line->shown = true;
    }
    pthread_mutex_unlock(&line->mutex);
}

static void erase(struct snet_line *line)
{
    if (line->shown && !is_in_background(line))
        dprintf(line->terminal, "\r\033[K");
    line->shown = false;
}

void snet_line_erase(struct snet_line *line)
{
    pthread_mutex_lock(&line->mutex);
    erase(line);
    pthread_mutex_unlock(&line->mutex);
}

void snet_line_end(struct snet_line *line)
{
    pthread_mutex_lock(&line->mutex);
    erase(line);
    if (line->terminal >= 0)
        close(line->terminal);
    line->terminal = -1;
    pthread_mutex_unlock(&line->mutex);
}

base_numeral snet_format_count(double count)
{
    const char *unit = " kMGTPE";
    for (; count >= 999.5 && unit[1]; unit++)
        count /= 1000;
    bool whole = *unit == ' ' && count == floor(count);
    base_numeral numeral = base_format_fixed(count, whole || count >= 99.95 ? 0
                                                    : count >= 9.995        ? 1
                                                                            : 2);
    size_t length = strlen(numeral.text);
    if (*unit != ' ')
        snprintf(numeral.text + length, sizeof numeral.text - length, "%c", *unit);
    return numeral;
}

base_numeral snet_format_clock(double seconds)
{
    base_numeral numeral;
    int whole = (int)fmin(fmax(seconds, 0), 1e9);
    if (whole < 3600)
        snprintf(numeral.text, sizeof numeral.text, "%d:%02d", whole / 60, whole % 60);
    else
        snprintf(numeral.text, sizeof numeral.text, "%d:%02d:%02d", whole / 3600, whole / 60 % 60,
                 whole % 60);
    return numeral;
}

snet_gauge snet_format_gauge(double fraction, double seconds_left)
{
    snet_gauge gauge = {""};
    if (fraction < 0)
        return gauge;
    fraction = fmin(fraction, 1);
    char bar[BAR_WIDTH + 1] = "";
    memset(bar, '#', (size_t)(fraction * BAR_WIDTH));
    int length = snprintf(gauge.text, sizeof gauge.text, "%d%% [%-*s]", (int)(100 * fraction),
                          BAR_WIDTH, bar);
    if (seconds_left >= 0)
        snprintf(gauge.text + length, sizeof gauge.text - length, " %s left",
                 snet_format_clock(ceil(seconds_left)).text);
    return gauge;
}
