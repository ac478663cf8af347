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
    char *complaints;    /* the lines that image_source_report has printed */
    uint64_t complaints_size;
} image_source;

/* The row of --max-pixels for a table of options. */
#define IMAGE_LIMIT_OPTION(limit)                                                                  \
    {                                                                                              \
        "--max-pixels", "N", "refuse larger images (default 256M)", .size = (limit), .least = 1,   \
                                                                    .most = 0x1p30                 \
    }

/* On the first rank, before a run: lists the images for its checkpoints, if it has any. */
void image_source_list(const image_source *source, command *line);

/* The box "read": -> (file, bytes, problem). `file` is the path, with its NUL. */
weir_net *image_source_box(image_source *source);

/* A new `problem` field: the earlier one if there was one, or else `text`, which may be empty. */
weir_field *image_first_problem(const weir_field *earlier, const char *text);

/* For the sink, if `problem` is not empty: names the file on standard error. */
int image_source_report(image_source *source, weir_call *call, const weir_field *file,
                        const weir_field *problem);

/* For the sink's `save` and `load`. The second prints the earlier reports again. */
int image_source_save(const image_source *source, weir_call *call);
int image_source_load(image_source *source, weir_call *call);

/* Frees what the source holds, and gives the program's exit status from that of its run. */
int image_source_end(image_source *source, int status);

#endif
