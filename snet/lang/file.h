/* Whole S-Net programs. */
#ifndef SNET_LANG_FILE_H
#define SNET_LANG_FILE_H

#include <weir/net.h>

/* Returns the net that is named like the file at `path`, or else the last one at the top level, as
 * a builder would. `text` is UTF-8. The boxes have no functions until snet_box_bind gives them. */
weir_net *snet_parse_file(const char *path, const char *text, size_t length);

#endif
