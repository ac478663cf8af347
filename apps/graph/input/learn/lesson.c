#include "learn.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void lesson_start(lesson *self, const input_options *options, span text, weir_error *error)
{
    *self = (lesson){.options = options,
                     .error = error,
                     .spelling = {.format = FORMAT_EDGES,
                                  .ids = IDS_NUMBERS,
                                  .wants_weights = options->wants_weights,
                                  .decimal = options->decimal,
                                  .target = 1,
                                  .weight = NO_COLUMN,
                                  .kind = NO_COLUMN},
                     .body = {text, 1}};
}

void lesson_note(lesson *self, const char *format, ...)
{
    size_t used = strlen(self->note);
    if (used && used + 2 < sizeof self->note)
        used = (size_t)(stpcpy(self->note + used, "; ") - self->note);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->note + used, sizeof self->note - used, format, arguments);
    va_end(arguments);
}

bool next_line(numbered_line *rest, numbered_line *line)
{
    if (rest->text.start == rest->text.end)
        return false;
    const char *end = memchr(rest->text.start, '\n', span_length(rest->text));
    *line = (numbered_line){{rest->text.start, end}, rest->number++};
    rest->text.start = end + 1;
    return true;
}

bool has_content(span line)
{
    span text = trim(line, ",;|\"'()[]");
    return text.start < text.end &&
           (!is_one_of(*text.start, "#%-=+:") || span_length(named_content(line)) > 0);
}
