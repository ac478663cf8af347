#include "tools/weir/net/program.h"

#include "base/error.h"
#include "base/input.h"
#include "snet/lang/file.h"
#include "snet/net/flow.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <weir/text.h>

enum { LARGEST_FILE = 16 << 20 };

int program_add_library(struct program *program, const char *path, weir_error *error)
{
    if (program->library_count == PROGRAM_MAX_LIBRARIES)
        return base_usage(error, "--boxes may be given at most %d times", PROGRAM_MAX_LIBRARIES);
    program->libraries[program->library_count++] = path;
    return WEIR_OK;
}

static bool on_first_rank(void)
{
    const char *rank = getenv("OMPI_COMM_WORLD_RANK");
    return !rank || strcmp(rank, "0") == 0;
}

static void print(const char *message, void *unused)
{
    (void)unused;
    fprintf(stderr, "%s\n", message);
}

int program_load(const struct program *program, weir_net **net, weir_error *error)
{
    /* Only comments can hold anything but ASCII, so their code page does not matter. */
    char *text;
    size_t length;
    int status =
        weir_text_read(program->path, LARGEST_FILE, WEIR_TEXT_LENIENT, &text, &length, error);
    if (status != WEIR_OK)
        return status;
    *net = snet_parse_file(base_input_name(program->path), text, length);
    free(text);

    weir_error fault;
    status = weir_check(*net, &fault);
    if (status == WEIR_OK && on_first_rank())
        status = snet_find_flaws(*net, print, NULL, &fault);
    if (status == WEIR_OK && (program->library_count || program->needs_boxes))
        status = program_bind(program, *net, &fault);
    if (status != WEIR_OK) {
        /* Rank 0 usually finds the same fault, and the launcher then ends the others. */
        if (!on_first_rank())
            sleep(3);
        print(fault.message, NULL);
        weir_net_free(*net);
        *net = NULL;
    }
    return status;
}
