/* What the programs here share. Each is written as a new user would write it, takes
 *
 *   PROGRAM FORM SIZE [OPTION...]
 *
 * and prints a result that is the same in every form. The form "plain" does not use Weir. */
#ifndef TOOLS_BENCHMARKS_PROGRAMS_PROGRAM_H
#define TOOLS_BENCHMARKS_PROGRAMS_PROGRAM_H

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weir/weir.h>

static weir_options options = WEIR_OPTIONS_INIT;
static const char *form, *size_text;
static int64_t size;

static inline void read_arguments(int argc, char **argv)
{
    weir_error error = {"expected FORM SIZE [OPTION...]"};
    if (weir_options_parse(&options, &argc, argv, &error) != WEIR_OK || argc != 3) {
        fprintf(stderr, "%s: %s\n", argv[0], error.message);
        exit(WEIR_USAGE);
    }
    form = argv[1];
    size = strtoll(size_text = argv[2], NULL, 10);
}

static inline bool is_form(const char *name)
{
    return strcmp(form, name) == 0;
}

static inline void *allocated(void *memory)
{
    if (!memory)
        abort();
    return memory;
}

/* The nth of a sequence of random numbers. */
static inline uint64_t draw(uint64_t n)
{
    n = (n + 1) * 0x9e3779b97f4a7c15U;
    n = (n ^ n >> 32) * 0xbf58476d1ce4e5b9U;
    return n ^ n >> 29;
}

static inline int print_total(weir_call *call)
{
    return weir_printf(call, "%" PRIu64 "\n", *(uint64_t *)weir_state(call));
}

static inline int add_to_total(weir_call *call)
{
    *(uint64_t *)weir_state(call) += weir_tag(call, 0);
    return WEIR_OK;
}

/* A sink that prints the sum of the first tag of its signature. */
static inline weir_net *total(const char *signature)
{
    return weir_box_with(.name = "total", .signature = signature, .call = add_to_total,
                         .finish = print_total, .state_size = sizeof(uint64_t));
}

#endif
