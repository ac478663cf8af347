#include "transport/supervisor.h"

#include "transport/launcher.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Those that a run handles, and those by which a program crashes. Others speak for themselves. */
static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGSEGV, SIGABRT, SIGBUS, SIGFPE, SIGILL};
enum { SIGNAL_COUNT = sizeof signals / sizeof *signals };

/* Signal handlers have no argument of their own. */
static struct sigaction previous[SIGNAL_COUNT];
static int signal_notes;

/* Returns -1 without a supervisor. A program that a box has started is no rank, and has none. */
static int find_pipe(void)
{
    char *text = getenv(TRANSPORT_NOTES_VARIABLE);
    if (!text || !transport_launched())
        return -1;
    int notes = (int)strtol(text, &text, 10);
    struct stat file;
    bool good = *text == ':' && fstat(notes, &file) == 0 && S_ISFIFO(file.st_mode) &&
                file.st_ino == strtoull(text + 1, NULL, 10);
    return good ? notes : -1;
}

/* The pipe does not block, and if it is full then enough has been said. */
static void send_note(int notes, int kind, int value)
{
    const struct transport_note note = {kind, value};
    if (notes >= 0 && write(notes, &note, sizeof note) < 0)
        return;
}

void transport_note_silence(int rank)
{
    send_note(find_pipe(), TRANSPORT_NOTE_SILENCE, rank);
}

/* A fault comes again when the handler returns. A signal that was sent must be sent again. */
static void on_signal(int number, siginfo_t *info, void *context)
{
    (void)context;
    int saved = errno;
    bool was_sent = info->si_code <= 0;
    if (was_sent && info->si_pid != getpid())
        send_note(signal_notes, TRANSPORT_NOTE_SIGNAL, number);
    for (int i = 0; i < SIGNAL_COUNT; i++)
        if (signals[i] == number)
            sigaction(number, &previous[i], NULL);
    if (was_sent || info->si_code == SI_KERNEL)
        raise(number);
    errno = saved;
}

void transport_note_signals(void)
{
    const struct sigaction noting = {.sa_sigaction = on_signal,
                                     .sa_flags = SA_SIGINFO | SA_ONSTACK};
    signal_notes = find_pipe();
    for (int i = 0; i < SIGNAL_COUNT && signal_notes >= 0; i++) {
        struct sigaction now;
        if (sigaction(signals[i], NULL, &now) == 0 && now.sa_handler != SIG_IGN &&
            now.sa_sigaction != on_signal) {
            previous[i] = now;
            sigaction(signals[i], &noting, NULL);
        }
    }
}
