/* What <weir/text.h> offers only within the project. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <weir/text.h>

/* Stands between a file and its decoder: works like a weir_text_source, and calls `source` for the
 * file's bytes. */
typedef ptrdiff_t base_text_filter(void *context, weir_text_source *source, void *source_context,
                                   void *buffer, size_t size);

/* weir_text_read through a filter, which may be NULL. */
int base_text_read_through(const char *path, base_text_filter *filter, void *context, size_t limit,
                           unsigned flags, char **text, size_t *length, weir_error *error);

#endif
