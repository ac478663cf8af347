/* Every format of weir-graph stays within the room that it is given, and yields sound edges. The
 * first two bytes are the options. */
// Links: apps/graph/memory.c apps/graph/input/{,learn/}*.c
// Links: mapper/{edges,model,pool}.c mapper/files/*.c
#include "target.h"

#include "apps/graph/input/input.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static ptrdiff_t take_bytes(void *context, void *bytes, size_t size)
{
    span *rest = context;
    size = size < span_length(*rest) ? size : span_length(*rest);
    memcpy(bytes, rest->start, size);
    rest->start += size;
    return (ptrdiff_t)size;
}

static void check_edges(const dialect *spelling, const parsed *found)
{
    for (size_t i = 0; found->weights && i < found->edges; i++)
        assert(found->weights[i] >= 0);
    for (size_t i = 0; i < 2 * found->edges; i++) {
        if (dialect_is_declared(spelling))
            assert(found->ends[i] - 1 < spelling->vertices);
        if (dialect_has_names(spelling))
            assert(found->ends[i] < found->names->count &&
                   !strpbrk(names_get(found->names, found->ends[i]), "\t\n"));
    }
}

static int parse_piece(const dialect *spelling, const piece *next, name_table *names,
                       weir_error *error)
{
    size_t length = span_length(next->lines), room = most_edges(spelling, length, next->count);
    char *text = memcpy(calloc(length + PARSE_SLACK, 1), next->lines.start, length);
    parsed found = {.ends = allocate(2 * room, sizeof(uint64_t)), .names = names};
    if (dialect_has_weights(spelling))
        found.weights = allocate(room, sizeof(double));
    int status = parse_block(spelling, (span){text, text + length}, next->first, &found, error);
    if (status == WEIR_OK)
        check_edges(spelling, &found);
    free(text);
    free(found.ends);
    free(found.weights);
    buffer_clear(&found.lone);
    return status;
}

/* "00" leaves everything to the file, and "10" wants weights too. */
static input_options options_of(unsigned first, unsigned second)
{
    static const char *const columns[] = {NULL, "2,1", "2,3,4", "a,b,weight"};
    input_options options = {.wants_weights = first & 1,
                             .format = (format)(first >> 1 & 3),
                             .directed = first >> 3 & 1,
                             .decimal = (decimal_mark)(first >> 4) % 3,
                             .ids = (id_kind)(second & 3),
                             .header = (answer)(second >> 4) % 3,
                             .counts = (answer)(second >> 6) % 3};
    if (options.format <= FORMAT_EDGES)
        options.columns = columns[second >> 2 & 3];
    if (options.format == FORMAT_METIS)
        options.ids = IDS_AUTO;
    return options;
}

void fuzz(const char *data, size_t size)
{
    if (size < 2)
        return;
    input_options options = options_of((unsigned char)data[0], (unsigned char)data[1]);
    span rest = {data + 2, data + size};
    input file = {.name = "graph",
                  .text = weir_text_open("graph", take_bytes, &rest, 1 << 20, WEIR_TEXT_LENIENT)};
    name_table names = {0};
    weir_error error = {""};
    int status = input_start(&file, &options, &error);
    const dialect *spelling = &file.learnt.spelling;
    if (status == WEIR_OK && spelling->format == FORMAT_METIS)
        check_edges(spelling, &(parsed){.ends = file.ends.data,
                                        .weights = file.weights.data,
                                        .edges = spelling->entries,
                                        .names = &names});
    for (piece next; status == WEIR_OK && (status = input_next(&file, &next, &error)) == WEIR_OK;)
        status = parse_piece(spelling, &next, &names, &error);
    assert(status == WEIR_END || error.message[0]);
    names_clear(&names);
    weir_text_close(file.text);
    input_clear(&file);
}
