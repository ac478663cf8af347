/* Filling in a weir_error. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <stdarg.h>
#include <weir/status.h>

/* Each writes the message unless `error` is NULL, and returns the status for the caller to pass on:
 * WEIR_FAILED, but WEIR_USAGE from base_usage. */
int base_fail(weir_error *error, const char *format, ...) WEIR_PRINTF(2, 3);
int base_vfail(weir_error *error, const char *format, va_list arguments) WEIR_PRINTF(2, 0);
int base_usage(weir_error *error, const char *format, ...) WEIR_PRINTF(2, 3);
int base_no_memory(weir_error *error);

#endif
