#include "attributes.h"

#include <string.h>

span attributes_cut(span *line)
{
    const char *open = memchr(line->start, '{', span_length(*line));
    const char *close = open ? memrchr(open, '}', (size_t)(line->end - open)) : NULL;
    if (!close || span_length(line_content((span){close + 1, line->end})) > 0)
        return (span){line->end, line->end};
    *line = trim((span){line->start, open}, ",;|");
    return (span){open, close + 1};
}

/* The first of `marks` that is outside strings and brackets. */
static const char *find_outer(span text, const char *marks)
{
    int depth = 0;
    char quote = '\0';
    const char *at = text.start;
    for (; at < text.end && (quote || depth > 0 || !is_one_of(*at, marks)); at++) {
        if (quote && *at == '\\' && at + 1 < text.end)
            at++;
        else if (quote ? *at == quote : is_one_of(*at, "'\""))
            quote = quote ? '\0' : *at;
        else if (!quote)
            depth += is_one_of(*at, "([{") - is_one_of(*at, ")]}");
    }
    return at;
}

/* `rest` starts at the brace or comma before the entry. */
bool attributes_next(span *rest, span *key, span *value)
{
    if (rest->start == rest->end)
        return false;
    const char *colon = find_outer((span){rest->start + 1, rest->end}, ":}");
    if (colon == rest->end || *colon != ':')
        return false;
    *key = trim((span){rest->start + 1, colon}, "'\"");
    rest->start = find_outer((span){colon + 1, rest->end}, ",}");
    *value = trim((span){colon + 1, rest->start}, "");
    /* NumPy 2 shows its numbers as np.float64(3.0). */
    const char *bracket = memchr(value->start, '(', span_length(*value));
    if (bracket && span_starts_with(*value, "np."))
        value->start = bracket;
    *value = trim(*value, value->start == bracket ? "()" : "'\"");
    return true;
}
