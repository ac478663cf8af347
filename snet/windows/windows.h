/* Windows are ordinary boxes, which use only the public API. By a tag's time the net is
 *
 *   watermark .. windows ! key broadcast {<#passed>}
 *
 * and by count or the clock it is only `windows ! key`. Window n runs from n * slide. */
#ifndef SNET_WINDOWS_WINDOWS_H
#define SNET_WINDOWS_WINDOWS_H

#include <stdbool.h>
#include <weir/windows.h>

/* So that a time, a length and a lateness can be added without overflow. */
#define SNET_LATEST_TIME (INT64_C(1) << 62)
#define SNET_LONGEST_WINDOW (INT64_C(1) << 59)

enum snet_window_kind { SNET_BY_COUNT, SNET_BY_TAG, SNET_BY_CLOCK };

/* The output lists of `watermark`, which are the input lists of `windows`. */
enum { SNET_ON_TIME, SNET_LATE, SNET_PASSED };

/* The context of both boxes. It never changes. */
struct snet_windows {
    weir_windows_spec spec; /* with `slide` filled in, and without its strings */
    enum snet_window_kind kind;
    int64_t most_open; /* of one key's windows */

    /* The input list: the user's, and then the key, the time and the source if it lacks them. */
    int count, time_at, source_at; /* -1 for a label that the spec does not name */
    enum weir_value_kind kinds[];  /* WEIR_TAG, WEIR_REAL or WEIR_BORROWED_FIELD */
};

/* The last window that has started by this time, and the first that has not ended. */
static inline int64_t snet_last_window(const struct snet_windows *windows, int64_t time)
{
    int64_t slide = windows->spec.slide;
    return time / slide - (time % slide < 0);
}

static inline int64_t snet_first_window(const struct snet_windows *windows, int64_t time)
{
    return snet_last_window(windows, time - windows->spec.length) + 1;
}

static inline int64_t snet_window_end(const struct snet_windows *windows, int64_t number)
{
    return number * windows->spec.slide + windows->spec.length;
}

/* The two boxes, but for their names, signatures and contexts. A `state_size` that cannot be had
 * fails the run like any other. */
weir_box_spec snet_watermark_box(void);
weir_box_spec snet_windows_box(const struct snet_windows *windows);

#endif
