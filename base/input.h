/* Naming an input in messages. */
#ifndef BASE_INPUT_H
#define BASE_INPUT_H

#include <string.h>

static inline const char *base_input_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

#endif
