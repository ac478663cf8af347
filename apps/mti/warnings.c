#include "warnings.h"

#include <stdarg.h>
#include <string.h>

void mti_warn(mti_warnings *warnings, const char *format, ...)
{
    if (++warnings->count > MTI_MOST_WARNINGS || !warnings->output)
        return;
    char text[MTI_PROBLEM_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (warnings->kept)
        memcpy(warnings->kept[warnings->count - 1], text, strlen(text) + 1);
    fprintf(warnings->output, "weir-mti: warning: %s: %s\n", warnings->name, text);
}
