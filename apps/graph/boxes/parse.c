/* Turns a block of lines into ids and weights. */
#include "boxes.h"

#include "block.h"

#include <string.h>

/* A packed block has these, and then the three arrays. */
typedef struct packed_sizes {
    size_t ends, weights, lone; /* in bytes */
} packed_sizes;

static char *put(char *at, const void *data, size_t size)
{
    return size ? mempcpy(at, data, size) : at;
}

weir_field *block_pack(const parsed *edges)
{
    packed_sizes sizes = {2 * edges->edges * sizeof *edges->ends,
                          edges->weights ? edges->edges * sizeof *edges->weights : 0,
                          edges->lone.size};
    weir_field *block =
        weir_field_new(NULL, sizeof sizes + sizes.ends + sizes.weights + sizes.lone);
    if (block) {
        char *at = put(weir_data(block), &sizes, sizeof sizes);
        at = put(put(at, edges->ends, sizes.ends), edges->weights, sizes.weights);
        put(at, edges->lone.data, sizes.lone);
    }
    return block;
}

static int unpack(weir_call *call)
{
    const packed_sizes *sizes = weir_data(weir_get(call, 0));
    const char *ends = (const char *)(sizes + 1), *weights = ends + sizes->ends;
    return weir_emit(call, 0, weir_field_new(ends, sizes->ends),
                     weir_field_new(weights, sizes->weights),
                     weir_field_new(weights + sizes->weights, sizes->lone), 0, weir_get(call, 3));
}

static int parse(weir_call *call)
{
    if (weir_tag(call, 1) == BLOCK_PARSED)
        return unpack(call);
    const weir_field *lines = weir_get(call, 0), *spelling_field = weir_get(call, 3);
    const dialect *spelling = weir_data(spelling_field);
    const char *text = weir_data(lines);
    size_t length = weir_size(lines) - PARSE_SLACK;
    size_t room = most_edges(spelling, length, (size_t)weir_tag(call, 2));
    bool weighted = dialect_has_weights(spelling);
    weir_field *ends = weir_field_new(NULL, room * 2 * sizeof(uint64_t));
    weir_field *weights = weir_field_new(NULL, weighted ? room * sizeof(double) : 0);
    parsed found = {.ends = weir_data(ends), .weights = weighted ? weir_data(weights) : NULL};

    weir_error error = {"out of memory"};
    if (!ends || !weights ||
        parse_block(spelling, (span){text, text + length}, (uint64_t)weir_tag(call, 1), &found,
                    &error)) {
        weir_field_release(ends);
        weir_field_release(weights);
        buffer_clear(&found.lone);
        return weir_fail(call, "%s: %s", input_name(weir_context(call)), error.message);
    }
    weir_field_truncate(ends, found.edges * 2 * sizeof(uint64_t));
    weir_field_truncate(weights, found.edges * sizeof(double));
    weir_field *lone = weir_field_new(found.lone.data, found.lone.size);
    buffer_clear(&found.lone);
    return weir_emit(call, 0, ends, weights, lone, found.range, spelling_field);
}

weir_net *parse_box(job *work)
{
    return weir_box_with(.name = "parse",
                         .signature = "(lines, <first>, <count>, dialect)"
                                      " -> (ends, weights, lone, <range>, dialect)",
                         .call = parse, .context = work);
}
