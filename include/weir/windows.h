/* Windows: the records of each key, gathered by count, by their own times or by the clock. */
#ifndef WEIR_WINDOWS_H
#define WEIR_WINDOWS_H

#include "net.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One window of one key. It is valid until the function that was given it returns. */
typedef struct weir_window {
    int64_t start, end; /* `end` is just outside it */
    void *state;        /* `state_size` bytes of plain data, zeroed at first */
    void *context;      /* from the spec */
} weir_window;

/* Like a box's function, it may emit, print and use weir_key or weir_key_field. But it must not use
 * weir_state, weir_context, weir_end or weir_set_timer. */
typedef int weir_window_function(weir_call *call, const weir_window *window);

/* For `time`: milliseconds since 1970, by the system's clock as a record reaches its windows. */
#define WEIR_CLOCK "the clock"

/* The name, the signature, `add`, `close` and `length` are required.
 *
 * A window starts at each multiple of `slide`, and exists for a key once a record falls in it. It
 * closes when its end has passed, or at the end of input. A key with no open window takes no
 * memory. */
typedef struct weir_windows_spec {
    size_t size; /* sizeof(weir_windows_spec) */
    const char *name;
    const char *signature;       /* as for a box, with one input list */
    weir_window_function *add;   /* for a record, once for each window that it falls in */
    weir_window_function *close; /* last for each window; there is no input record */
    size_t state_size;
    void *context;

    const char *key;  /* the tag or field to split on; NULL if all records share their windows */
    const char *time; /* a tag, WEIR_CLOCK, or NULL to number each key's records from 0 */
    int64_t length;   /* in the unit of `time` */
    int64_t slide;    /* 0 for `length`, so that each record is in one window */
    int ordered;      /* if set, windows of a tag's time leave by their ends, and then by key */

    /* By count: a key's windows also close after this many seconds without a record; 0 for never.
     */
    double timeout;

    /* By a tag. A source's *watermark* is `lateness` before the latest time that it has sent. A
     * record from before that is late: it falls in no window, and goes to `late` if that is set,
     * with a window that has only the context. A window closes when the watermarks of all sources
     * have reached its end. A source with nothing to send can raise its own with the record
     * {<watermark>}, which also has the tag `source`; INT64_MAX says that it has ended. */
    int64_t lateness;
    weir_window_function *late;
    const char *source; /* a tag that numbers the sources from 0; NULL if there is one */
    int sources;        /* how many there are; 0 for one on each rank */
} weir_windows_spec;

/* A net for the windows of a spec, which is copied. It has the spec's name, for weir_connect. */
#define weir_windows(...)                                                                          \
    weir_windows_from(&(const weir_windows_spec){.size = sizeof(weir_windows_spec), __VA_ARGS__})
weir_net *weir_windows_from(const weir_windows_spec *spec);

#ifdef __cplusplus
}
#endif
#endif
