#include "snet/net/message.h"

#include "base/error.h"

#include <stdio.h>
#include <string.h>

static bool continues_character(char byte)
{
    return (byte & 0xc0) == 0x80;
}

void snet_location_move(struct snet_location *position, const char *text, size_t offset)
{
    if (offset < position->offset)
        *position = (struct snet_location){.line = 1, .column = 1};
    for (; position->offset < offset; position->offset++) {
        if (text[position->offset] == '\n') {
            position->line++;
            position->column = 1;
        } else if (!continues_character(text[position->offset])) {
            position->column++;
        }
    }
}

void snet_point_at(const struct snet_storage *document, size_t offset, const char *severity,
                   const char *message, weir_error *error)
{
    enum { BEFORE = 100, AFTER = 60 }; /* bytes shown of a long line */
    const char *text = document->text;
    struct snet_location position = {.line = 1, .column = 1};
    snet_location_move(&position, text, offset);

    size_t start = offset, end = offset;
    while (start > 0 && text[start - 1] != '\n' && offset - start < BEFORE)
        start--;
    while (start < offset && continues_character(text[start]))
        start++;
    while (end < document->length && text[end] != '\n' && end - offset < AFTER)
        end++;
    while (end > offset && continues_character(text[end]))
        end--;

    char line[BEFORE + AFTER + 1], indent[BEFORE + 1];
    size_t width = 0;
    for (size_t i = start; i < end; i++) {
        bool control = (unsigned char)text[i] < ' ' && text[i] != '\t';
        line[i - start] = control ? ' ' : text[i];
        if (i < offset && !continues_character(text[i]))
            indent[width++] = text[i] == '\t' ? '\t' : ' ';
    }
    line[end - start] = indent[width] = '\0';
    base_fail(error, "%s:%zu:%zu: %s: %s\n  %s\n  %s^", document->name, position.line,
              position.column, severity, message, line, indent);
}

void snet_remark(const weir_net *net, const char *severity, const char *message, weir_error *error)
{
    if (net->place)
        snet_point_at(net->document, net->offset, severity, message, error);
    else
        base_fail(error, "%s", message);
}

int snet_blame(const weir_net *net, weir_error *error, const char *format, ...)
{
    weir_error cause;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&cause, format, arguments);
    va_end(arguments);
    snet_remark(net, "error", cause.message, error);
    return WEIR_FAILED;
}

snet_phrase snet_describe_labels(const struct snet_labels *labels)
{
    snet_phrase phrase = {"{"};
    for (size_t i = 0; i < labels->count; i++)
        snet_phrase_add(&phrase, "%s%s", i ? ", " : "", labels->names[i]);
    snet_phrase_add(&phrase, "}");
    return phrase;
}

snet_phrase snet_describe_type(const struct snet_type *type)
{
    snet_phrase phrase = {""};
    for (size_t i = 0; i < type->count && i < sizeof phrase.text; i++)
        snet_phrase_add(&phrase, "%s%s", i ? " | " : "",
                        snet_describe_labels(&type->variants[i]).text);
    return type->count ? phrase : (snet_phrase){"nothing"};
}

snet_phrase snet_describe(const weir_net *net)
{
    static const char *const kinds[] = {
        [SNET_IDENTITY] = "filter []", [SNET_BOX] = "box",
        [SNET_FILTER] = "filter",      [SNET_CELL] = "synchrocell",
        [SNET_SERIAL] = "serial net",  [SNET_CHOICE] = "choice",
        [SNET_SPLIT] = "split",        [SNET_STAR] = "star",
        [SNET_FEEDBACK] = "feedback",  [SNET_REPLICATE] = "farm",
        [SNET_PIN] = "pinned net",     [SNET_EACH_RANK] = "net on each rank"};
    snet_phrase phrase = {""};
    snet_phrase_add(&phrase, "%s", kinds[net->kind]);
    if (net->name)
        snet_phrase_add(&phrase, " \"%s\"", net->name);
    if (net->excerpt && net->child_count)
        snet_phrase_add(&phrase, " on %s", net->excerpt);
    else if (net->excerpt && !net->name)
        snet_phrase_add(&phrase, " %s", net->excerpt);
    return phrase;
}

snet_phrase snet_describe_inputs(const weir_net *net)
{
    snet_phrase phrase = {""};
    for (size_t i = 0; i < net->pattern_count; i++)
        snet_phrase_add(&phrase, "%s%s", i ? " | " : "",
                        snet_describe_labels(&net->patterns[i].labels).text);
    return phrase;
}
