/* Notes from a rank to its supervisor, the parent process that `weir launch --restarts` gives it.
 *
 * A run exits with status 1 whether a box failed, a peer fell silent or a signal cancelled it, and
 * SIGSEGV ends it whether it crashed or was sent that signal. Only some of these call for starting
 * the job again, so the rank says which it was. Without a supervisor nothing here has any effect.
 */
#ifndef TRANSPORT_SUPERVISOR_H
#define TRANSPORT_SUPERVISOR_H

#include <stdint.h>

/* Holds "DESCRIPTOR:INODE" of a pipe. The inode shows whether the descriptor is still that pipe. */
#define TRANSPORT_NOTES_VARIABLE "WEIR_SUPERVISOR"

/* The program and the weir command may be of different releases, so these numbers are fixed. */
enum { TRANSPORT_NOTE_SILENCE = 1, TRANSPORT_NOTE_SIGNAL = 2 };

struct transport_note {
    int32_t kind;
    int32_t value; /* the silent rank, or the signal */
};

void transport_note_silence(int rank);

/* From now on, a signal from another process that would end this one is noted, and then goes to
 * the handler that it has now. */
void transport_note_signals(void);

#endif
