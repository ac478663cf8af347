/* Weir's one error convention: a status, plus a message that a user can act on. */
#ifndef WEIR_STATUS_H
#define WEIR_STATUS_H

#ifdef __cplusplus
extern "C" {
#endif

#define WEIR_VERSION "0.1.0"

#if defined(__GNUC__)
#define WEIR_PRINTF(format, first) __attribute__((__format__(__printf__, format, first)))
#else
#define WEIR_PRINTF(format, first)
#endif

/* A struct of options with its size set and the rest zero. */
/* clang-format off */
#ifdef __cplusplus
#define WEIR_SIZED_(type) [] { type made{}; made.size = sizeof made; return made; }()
#else
#define WEIR_SIZED_(type) {.size = sizeof(type)}
#endif
/* clang-format on */

/* Functions that can fail return one of these as an int. The first three and the last are also
 * the exit statuses of Weir's programs. */
enum weir_status {
    WEIR_OK = 0,
    WEIR_FAILED = 1,    /* bad input, a failed box, no memory, an I/O error */
    WEIR_USAGE = 2,     /* a wrong option or argument */
    WEIR_CANCELLED = 3, /* the run was stopped */
    WEIR_END = 4,       /* there is nothing more to read */
    WEIR_DRAINING = 5,  /* the run wants no more input, and will succeed with what it has */
    WEIR_SUSPENDED = 75 /* the run stopped at a checkpoint, as it was asked to */
};

/* The caller provides this; it is written only on failure, and NULL is always accepted. */
typedef struct weir_error {
    char message[1024];
} weir_error;

/* The version of the library that is loaded, as a constant "major.minor.patch". */
const char *weir_version(void);

#ifdef __cplusplus
}
#endif
#endif
