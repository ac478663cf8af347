/* Making the net for a spec of windows. Apart from public builders this needs a parsed signature,
 * messages, and memory that lasts as long as the net. */
#include "snet/net/build.h"

#include "snet/net/storage.h"
#include "snet/windows/windows.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_OPEN = 1 << 20, /* windows of one key, each of which has its place in the key's state */
    LARGEST_STATE = 1 << 30,
    LARGEST_SPEC = 4096
};

struct list {
    const char *labels[SNET_MAX_LABELS + 3];
    int count;
};

static enum snet_window_kind kind_of(const weir_windows_spec *spec)
{
    return !spec->time                           ? SNET_BY_COUNT
           : strcmp(spec->time, WEIR_CLOCK) == 0 ? SNET_BY_CLOCK
                                                 : SNET_BY_TAG;
}

static bool is_integer_tag(const char *label)
{
    return label[0] == '<' && !snet_label_is_real(label);
}

static const char *fault_in(const weir_windows_spec *spec)
{
    bool by_tag = kind_of(spec) == SNET_BY_TAG;
    if (!spec->add || !spec->close)
        return "they need both .add and .close";
    if (spec->length < 1 || spec->length > SNET_LONGEST_WINDOW || spec->slide < 1 ||
        spec->slide > SNET_LONGEST_WINDOW)
        return ".length and .slide must be from 1 to 2^59";
    if (spec->lateness < 0 || spec->lateness > SNET_LONGEST_WINDOW)
        return ".lateness must be from 0 to 2^59";
    if ((spec->length + spec->lateness) / spec->slide >= MOST_OPEN)
        return "a key could have more than 2^20 of them open; raise .slide";
    if (spec->state_size > LARGEST_STATE)
        return ".state_size is at most 1 GiB";
    if (!by_tag && (spec->lateness || spec->late || spec->source || spec->ordered))
        return ".lateness, .late, .source and .ordered need a tag as .time";
    if (!(spec->timeout >= 0) || (spec->timeout > 0 && spec->time))
        return ".timeout is a number of seconds, for windows by count";
    if ((by_tag && !is_integer_tag(spec->time)) || (spec->source && !is_integer_tag(spec->source)))
        return ".time and .source must be integer tags, such as \"<time>\"";
    if (spec->sources < 0 || (spec->sources > 1 && !spec->source))
        return ".sources counts those that the tag .source tells apart";
    return NULL;
}

/* Returns its place, or -1 for NULL. */
static int include(struct list *list, const char *label)
{
    int at = 0;
    while (label && at < list->count && strcmp(list->labels[at], label) != 0)
        at++;
    if (label && at == list->count)
        list->labels[list->count++] = label;
    return label ? at : -1;
}

/* A box whose signature is `pattern`, with the labels of the list for each "*" and any `extra` for
 * "?", and then `rest`. */
static weir_net *make_box(weir_box_spec box, const char *pattern, const struct list *list,
                          const char *extra, const char *rest)
{
    char *signature = NULL;
    size_t length;
    FILE *text = open_memstream(&signature, &length);
    if (!text)
        return NULL;
    for (; *pattern; pattern++)
        if (*pattern == '*')
            for (int i = 0; i < list->count; i++)
                fprintf(text, "%s%s", i ? ", " : "", list->labels[i]);
        else if (*pattern != '?')
            fputc(*pattern, text);
        else if (extra)
            fprintf(text, ", %s", extra);
    fputs(rest, text);
    bool failed = ferror(text);
    failed |= fclose(text) != 0 || !signature;
    box.signature = signature;
    weir_net *net = failed ? NULL : weir_box_from(&box);
    free(signature);
    return net;
}

static weir_net *assemble(const weir_windows_spec *spec, struct snet_windows *windows,
                          const struct list *list)
{
    weir_box_spec box = snet_windows_box(windows);
    box.name = spec->name;
    box.context = windows;
    bool by_tag = windows->kind == SNET_BY_TAG;
    weir_net *net = make_box(box, by_tag ? "(*) | (*, <#late>) | (<#passed>?)" : "(*)", list,
                             spec->key, strstr(spec->signature, "->"));
    if (spec->key) {
        char text[2 * SNET_MAX_NAME];
        snprintf(text, sizeof text, "%s%s", spec->key, by_tag ? " broadcast {<#passed>}" : "");
        net = weir_split(net, text);
    }
    if (!by_tag)
        return net;
    if (spec->key && spec->ordered) /* which lets the broadcast out after its answers */
        net = weir_serial(weir_ordered(net),
                          weir_choice(weir_filter("[{<#passed>} -> ]"), weir_filter("[]")));
    char name[SNET_MAX_NAME + 1];
    snprintf(name, sizeof name, "%s.watermark",
             strlen(spec->name) < sizeof name / 2 ? spec->name : "windows");
    box = snet_watermark_box();
    box.name = name;
    box.context = windows;
    return weir_serial(make_box(box, "(*) | (<watermark>?) -> (*) | (*, <#late>) | (<#passed>)",
                                list, spec->source, ""),
                       net);
}

static int never_called(weir_call *call)
{
    return weir_fail(call, "it stands only for a signature");
}

/* `parsed` is a box with the spec's signature, in whose storage the boxes' context is kept. */
static weir_net *build(const weir_windows_spec *spec, const weir_net *parsed)
{
    const struct snet_labels *input = &parsed->patterns[0].labels;
    struct list list = {0};
    for (size_t i = 0; i < input->count; i++)
        include(&list, input->names[i]);
    include(&list, spec->key);
    int time_at = include(&list, kind_of(spec) == SNET_BY_TAG ? spec->time : NULL);
    int source_at = include(&list, spec->source);

    struct snet_windows *windows = snet_storage_allocate(
        parsed->storage, sizeof *windows + list.count * sizeof *windows->kinds);
    if (!windows)
        return NULL;
    *windows =
        (struct snet_windows){.spec = *spec,
                              .kind = kind_of(spec),
                              .most_open = (spec->length + spec->lateness - 1) / spec->slide + 1,
                              .count = list.count,
                              .time_at = time_at,
                              .source_at = source_at};
    weir_windows_spec *kept = &windows->spec;
    kept->name = kept->signature = kept->key = kept->time = kept->source = NULL;
    for (int i = 0; i < list.count; i++)
        windows->kinds[i] = snet_label_is_field(list.labels[i])  ? WEIR_BORROWED_FIELD
                            : snet_label_is_real(list.labels[i]) ? WEIR_REAL
                                                                 : WEIR_TAG;
    /* A serial net has no storage of its own, and with a name it is never dissolved. */
    weir_net *net = weir_name(snet_wrap(SNET_SERIAL, assemble(spec, windows, &list)), spec->name);
    if (snet_is_sound(net))
        net->storage = snet_storage_share(parsed->storage);
    return net;
}

weir_net *weir_windows_from(const weir_windows_spec *given)
{
    if (!given || given->size < offsetof(weir_windows_spec, slide) || given->size > LARGEST_SPEC)
        return snet_mistake(NULL, "weir_windows: set .size to sizeof(weir_windows_spec)");
    weir_windows_spec spec = {0};
    memcpy(&spec, given, given->size < sizeof spec ? given->size : sizeof spec);
    spec.slide = spec.slide ? spec.slide : spec.length;
    weir_net *parsed = weir_box(spec.name, spec.signature, never_called);
    if (!snet_is_sound(parsed))
        return parsed;
    const char *fault = parsed->pattern_count != 1 || parsed->patterns[0].labels.any
                            ? "the signature must have one input list"
                            : fault_in(&spec);
    for (size_t i = sizeof spec; i < given->size; i++)
        if (((const char *)given)[i])
            fault = "they use a member that Weir " WEIR_VERSION " does not have";
    if (fault)
        return snet_mistake(parsed, "windows \"%s\": %s", spec.name, fault);
    weir_net *net = build(&spec, parsed);
    weir_net_free(parsed);
    return net;
}
