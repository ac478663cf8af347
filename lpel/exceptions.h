/* The C++ runtime keeps, for each thread, the exceptions that are being handled and the number in
 * flight. A task may be suspended inside a catch block or a destructor and resume on another
 * thread, so that state has to leave the thread with the task. */
#ifndef LPEL_EXCEPTIONS_H
#define LPEL_EXCEPTIONS_H

#include <stddef.h>

/* __cxa_eh_globals of the Itanium C++ ABI, section 2.2.2. */
struct lpel_exceptions {
    void *caught;
    unsigned uncaught;
};

/* Gives the calling thread's. */
typedef struct lpel_exceptions *lpel_exceptions_getter(void);

/* NULL in a program without a C++ runtime. */
lpel_exceptions_getter *lpel_find_exceptions(void);

/* Moves the state to a place that has none. */
static inline void lpel_move_exceptions(struct lpel_exceptions *to, struct lpel_exceptions *from)
{
    *to = *from;
    *from = (struct lpel_exceptions){NULL, 0};
}

#endif
