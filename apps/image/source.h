/* The two ends of a net that works on image files. Both stay on rank 0.
 *
 * A file that cannot be read or decoded must not stop the others, and must keep its turn. So it
 * goes through the net like any other, with no pixels and with its cause in the field `problem`,
 * which is empty for a good file. */
#ifndef APPS_IMAGE_SOURCE_H
#define APPS_IMAGE_SOURCE_H

#include "apps/common/command.h"

typedef struct image_source {
    const command *line; /* its operands are files, folders, or "-" for standard input */
    const char *avoid;   /* a folder not to descend into, or NULL */
    size_t unreadable;   /* counted by image_source_report */
    bool resumable; /* the sink keeps that count, and all else that it needs, in a checkpoint */
} image_source;

/* The row of --max-pixels for a table of options. */
#define IMAGE_LIMIT_OPTION(limit)                                                                  \
    {                                                                                              \
        "--max-pixels", "N", "refuse larger images (default 256M)", .size = (limit), .least = 1,   \
                                                                    .most = 0x1p30                 \
    }

/* The box "read": -> (file, bytes, problem). `file` is the path, with its NUL. */
weir_net *image_source_box(image_source *source);

/* A new `problem` field: the earlier one if there was one, or else `text`, which may be empty. */
weir_field *image_first_problem(const weir_field *earlier, const char *text);

/* For the sink: if there is a problem, names the file on standard error and returns true. */
bool image_source_report(image_source *source, const weir_field *file, const weir_field *problem);

/* The program's exit status, from that of its run. */
int image_source_status(const image_source *source, int status);

#endif
