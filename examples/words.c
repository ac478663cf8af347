/* The boxes of words.snet: a plain function, and a weir_box_spec for the one with state. */
#include <string.h>
#include <weir/weir.h>

/* (line) -> (word, <length>). The words share the line's bytes. */
int cut(weir_call *call)
{
    const weir_field *line = weir_get(call, 0);
    const char *text = weir_data(line);
    int status = WEIR_OK;
    for (size_t start = 0, end = 0; end <= weir_size(line) && status == WEIR_OK; end++) {
        if (end < weir_size(line) && text[end] != ' ')
            continue;
        if (end > start)
            status = weir_emit(call, 0, weir_field_slice(line, start, end - start), end - start);
        start = end + 1;
    }
    return status;
}

/* Plain data, so it moves between ranks as it is. */
struct tally {
    int64_t count;
    size_t size;
    char first[64];
};

static int count_word(weir_call *call)
{
    struct tally *state = weir_state(call);
    const weir_field *word = weir_get(call, 0);
    if (state->count++ == 0) {
        state->size = weir_size(word) < sizeof state->first ? weir_size(word) : sizeof state->first;
        memcpy(state->first, weir_data(word), state->size);
    }
    return WEIR_OK;
}

static int report(weir_call *call)
{
    const struct tally *state = weir_state(call);
    return weir_emit(call, 0, weir_field_new(state->first, state->size), weir_key(call),
                     state->count);
}

/* (word) -> (first, <length>, <count>) */
const weir_box_spec tally = {
    .size = sizeof tally, .call = count_word, .finish = report, .state_size = sizeof(struct tally)};
