/* An S-Net program from a file, as `weir check` and `weir run` need it. */
#ifndef TOOLS_WEIR_NET_PROGRAM_H
#define TOOLS_WEIR_NET_PROGRAM_H

#include "base/output.h"
#include "snet/net/term.h"

enum { PROGRAM_MAX_LIBRARIES = 64 };

struct program {
    const char *path;
    const char *libraries[PROGRAM_MAX_LIBRARIES];
    size_t library_count;
    bool needs_boxes; /* even if no library is given */
};

int program_add_library(struct program *program, const char *path, weir_error *error);

/* Reads, binds and checks the net. Prints what is wrong in the text as a compiler does, with no
 * prefix, and leaves `error` empty for that. */
int program_load(const struct program *program, weir_net **net, weir_error *error);

/* Gives each box the function or weir_box_spec that a library exports under its name. The libraries
 * stay loaded. */
int program_bind(const struct program *program, weir_net *net, weir_error *error);

/* Writes a checked net in Graphviz's language. */
void program_draw(const weir_net *net, base_output *output);

#endif
