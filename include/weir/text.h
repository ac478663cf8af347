/* Reading text as people save it: UTF-8 or UTF-16 of either byte order, with or without a
 * byte-order mark, with LF, CRLF or CR line ends. What comes out is always UTF-8 without NULs.
 *
 * No run is needed. One thread at a time may use a reader. Bytes that are not text, a limit passed,
 * a failed read and no memory all give WEIR_FAILED, after which only close the reader. */
#ifndef WEIR_TEXT_H
#define WEIR_TEXT_H

#include "status.h"
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum weir_text_flags {
    /* Bytes that are not Unicode become U+FFFD and are no error. This suits files of numbers,
     * whose comments may be in any code page. */
    WEIR_TEXT_LENIENT = 1
};

/* Works like read(2): gives up to `size` bytes, 0 at the end, or -1 with errno set. In a box, wrap
 * weir_read, and keep its status to return in place of the reader's. */
typedef ptrdiff_t weir_text_source(void *context, void *buffer, size_t size);

typedef struct weir_text weir_text;

/* Starts reading lines of at most `line_limit` bytes. `name` is for messages, and is borrowed until
 * weir_text_close. Returns NULL when out of memory. */
weir_text *weir_text_open(const char *name, weir_text_source *source, void *context,
                          size_t line_limit, unsigned flags);

/* Gives the next line, with a NUL in place of its line end. You may change it, and it lasts until
 * the next call. Blank lines are given too, so counting calls gives the line number. The source is
 * called only when no whole line is at hand. Returns WEIR_END after the last line. */
int weir_text_line(weir_text *text, char **line, size_t *length, weir_error *error);

/* Like weir_text_line, but gives all whole lines at hand, at least one. Each ends with LF, even the
 * last of the text, and no NUL follows. The two functions may be mixed. */
int weir_text_lines(weir_text *text, char **lines, size_t *length, size_t *count,
                    weir_error *error);

/* Where a line is, as plain data that a source can keep for weir_mark. Zeros mean the first. */
typedef struct weir_text_place {
    uint64_t offset; /* in the source's bytes: at the line's start, or up to 64 KiB before it */
    uint64_t lines;  /* before the line */
    uint64_t rest[2];
} weir_text_place;

/* Gives the place of the line that was given last. Returns WEIR_END before the first line, and may
 * do so once the end of the text has been reported. */
int weir_text_tell(const weir_text *text, weir_text_place *place);

/* Makes the line at `place` the next. First make the source go on from the place's offset. */
int weir_text_seek(weir_text *text, const weir_text_place *place, weir_error *error);

/* NULL is ignored. */
void weir_text_close(weir_text *text);

/* Reads a whole file, or standard input for "-", of at most `limit` bytes both as stored and once
 * decoded. Line ends become LF and a NUL follows the text, which you free. `length` may be NULL. */
int weir_text_read(const char *path, size_t limit, unsigned flags, char **text, size_t *length,
                   weir_error *error);

#ifdef __cplusplus
}
#endif
#endif
