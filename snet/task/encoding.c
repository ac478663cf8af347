/* Records inside messages. Each rank numbers shapes for itself, and tells the others its numbers.
 */
#include "snet/record/named.h"
#include "snet/task/remote.h"

#include <string.h>

enum { INLINE_LIMIT = 16 << 10 }; /* larger fields go beside the message, without a copy */

/* In place of a field's size. */
#define ATTACHED UINT64_MAX

void snet_tell_shapes(struct snet_remote *remote, int to)
{
    struct snet_core *core = remote->core;
    struct snet_remote_peer *peer = &remote->peers[to];
    uint32_t count = snet_shape_count(core->graph->shapes);
    if (peer->shapes_told == count)
        return;
    struct base_words *message = snet_begin(core, SNET_SHAPES);
    for (uint32_t id = peer->shapes_told ? peer->shapes_told : 1; id < count; id++) {
        const struct snet_shape *shape = snet_shape_at(core->graph->shapes, id);
        base_put(message, shape->count);
        for (uint32_t i = 0; i < shape->count; i++)
            base_put_text(message, shape->labels[i]);
    }
    peer->shapes_told = count;
    snet_send(core, to);
}

static const struct snet_shape *get_shape(struct snet_core *core, struct base_reader *words)
{
    const char *labels[SNET_MAX_LABELS];
    size_t count = base_get_below(words, SNET_MAX_LABELS + 1);
    for (size_t i = 0; i < count && !words->failed; i++) {
        labels[i] = base_get_text(words);
        words->failed |= snet_label_fault(labels[i]) != NULL;
        for (size_t earlier = 0; earlier < i; earlier++)
            words->failed |= !strcmp(labels[earlier], labels[i]);
    }
    if (words->failed)
        return NULL;
    weir_error error;
    const struct snet_shape *shape = snet_shape_of(core->graph->shapes, labels, count, &error);
    if (!shape)
        snet_fail(core, "%s", error.message);
    return shape;
}

void snet_on_shapes(void *module, struct snet_incoming *message)
{
    struct snet_remote *remote = module;
    struct snet_core *core = remote->core;
    struct base_words *shapes = &remote->peers[message->from].shapes;
    if (!shapes->end)
        base_put(shapes, (uintptr_t)&snet_token);
    for (const struct snet_shape *shape;
         !shapes->failed && message->words.left && (shape = get_shape(core, &message->words));)
        base_put(shapes, (uintptr_t)shape);
    if (shapes->failed)
        snet_fail(core, "out of memory");
}

/* A record goes as its shape's id, its frames and tags, and then each field's size and bytes. */
void snet_put_records(struct snet_core *core, const uint64_t *records, size_t words, size_t frames)
{
    struct base_words *message = &core->wire.message;
    for (size_t at = 0; at < words; at += snet_record_words(records + at, frames)) {
        const struct snet_shape *shape = snet_shape_in(records + at);
        const uint64_t *values = records + at + 1 + frames;
        size_t tags = shape->count - shape->fields;
        uint64_t *place = base_words_extend(message, 1 + frames + tags);
        if (place) {
            place[0] = shape->id;
            base_copy_words(place + 1, records + at + 1, frames);
            base_copy_words(place + 1 + frames, values + shape->fields, tags);
        }
        for (uint32_t i = 0; i < shape->fields; i++) {
            weir_field *field = snet_field_in(values[i]);
            base_put(message, field->size > INLINE_LIMIT ? ATTACHED : field->size);
            if (field->size > INLINE_LIMIT) {
                snet_attach(core, field);
            } else {
                base_put_bytes(message, field->data, field->size);
                weir_field_release(field);
            }
        }
    }
}

static weir_field *get_field(struct snet_core *core, struct snet_incoming *message)
{
    uint64_t size = base_get(&message->words);
    if (size == ATTACHED)
        return snet_detach(message);
    const void *data = base_get_bytes(&message->words, size);
    weir_field *field = message->words.failed ? NULL : weir_field_new(data, size);
    if (!field && !message->words.failed)
        snet_fail(core, "out of memory");
    return field;
}

static bool get_record(struct snet_remote *remote, struct snet_incoming *message, uint64_t *record,
                       size_t room, size_t frames)
{
    const struct base_words *shapes = &remote->peers[message->from].shapes;
    struct base_reader *words = &message->words;
    uint64_t id = base_get_below(words, shapes->end);
    if (words->failed)
        return false;
    const struct snet_shape *shape = snet_shape_in(&shapes->data[id]);
    size_t tags = shape->count - shape->fields;
    const uint64_t *plain = base_get_bytes(words, (frames + tags) * sizeof *plain);
    words->failed |= 1 + frames + shape->count > room;
    if (words->failed)
        return false;
    uint64_t *values = record + 1 + frames;
    record[0] = (uintptr_t)shape;
    base_copy_words(record + 1, plain, frames);
    base_copy_words(values + shape->fields, plain + frames, tags);
    bool whole = true;
    for (uint32_t i = 0; i < shape->fields; i++)
        whole = (values[i] = whole ? (uintptr_t)get_field(remote->core, message) : 0);
    if (!whole)
        snet_release_values(shape, values);
    return whole;
}

bool snet_get_records(struct snet_remote *remote, struct snet_incoming *message, uint64_t *records,
                      size_t words, size_t frames)
{
    for (size_t at = 0; at < words; at += snet_record_words(records + at, frames))
        if (!get_record(remote, message, records + at, words - at, frames)) {
            snet_release_records(records, at, frames);
            return false;
        }
    return true;
}
