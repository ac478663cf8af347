#include "base/error.h"

#include <stdio.h>

int base_vfail(weir_error *error, const char *format, va_list arguments)
{
    if (error) {
        /* Through a copy, so that the old message may be one of the arguments. */
        weir_error fresh;
        vsnprintf(fresh.message, sizeof fresh.message, format, arguments);
        *error = fresh;
    }
    return WEIR_FAILED;
}

int base_fail(weir_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    base_vfail(error, format, arguments);
    va_end(arguments);
    return WEIR_FAILED;
}

int base_usage(weir_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    base_vfail(error, format, arguments);
    va_end(arguments);
    return WEIR_USAGE;
}

int base_no_memory(weir_error *error)
{
    return base_fail(error, "out of memory");
}
