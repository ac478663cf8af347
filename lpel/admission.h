/* When fresh input may join the records that are going round loops.
 *
 * A loop has no bound of its own, so input is held back while the loops hold more than a ceiling.
 * Usually their records soon leave and it flows again. But a record may go round until later input
 * comes. So if the loops have turned over several times without falling below the ceiling, it rises
 * to a little above what they hold, and input that adds nothing to them flows freely again.
 *
 * Each rise waits twice as many rounds as the last. Records that leave after R rounds therefore
 * cause about log2(R / 8) rises, however long the input is, which bounds the memory. */
#ifndef LPEL_ADMISSION_H
#define LPEL_ADMISSION_H

#include <stdbool.h>
#include <stdint.h>

struct lpel_loop_load {
    int64_t bytes;    /* that wait in the loops now */
    int64_t turnover; /* bytes that readers have taken from them in all */
};

struct lpel_admission {
    int64_t ceiling, step; /* set these, and zero the rest */
    int64_t closed_at;     /* the turnover then */
    int rises;
    bool closed;
};

static inline bool lpel_admit(struct lpel_admission *admission, struct lpel_loop_load load)
{
    enum { FIRST_ROUNDS = 8, MOST_RISES = 48 };
    if (!admission->closed)
        admission->closed_at = load.turnover;
    admission->closed = load.bytes >= admission->ceiling;
    if (admission->closed && admission->rises < MOST_RISES &&
        (load.turnover - admission->closed_at) >> admission->rises >= FIRST_ROUNDS * load.bytes) {
        admission->ceiling = load.bytes + admission->step;
        admission->step += admission->step / 4;
        admission->rises++;
        admission->closed = false;
    }
    return !admission->closed;
}

#endif
