#include "report.h"

#include <stdarg.h>

static void compose(weir_error *line, const char *name, const char *format, va_list arguments)
{
    size_t used = (size_t)snprintf(line->message, sizeof line->message, "%s: ", name);
    if (used < sizeof line->message)
        vsnprintf(line->message + used, sizeof line->message - used, format, arguments);
}

bool des_refuse(des_report *report, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose(&report->error, report->name, format, arguments);
    va_end(arguments);
    return false;
}

void des_tell(const des_report *report, const char *kind, const char *format, ...)
{
    weir_error line;
    va_list arguments;
    va_start(arguments, format);
    compose(&line, report->name, format, arguments);
    va_end(arguments);
    if (report->notes)
        fprintf(report->notes, "weir-des: %s: %s\n", kind, line.message);
}
