#include "lpel/exceptions.h"

#include "lpel/symbol.h"

/* Weak, so that it is there if the program links a C++ runtime, even statically, and not otherwise.
 * NOLINTNEXTLINE(bugprone-reserved-identifier) */
extern lpel_exceptions_getter __cxa_get_globals __attribute__((weak));

lpel_exceptions_getter *lpel_find_exceptions(void)
{
    static const char *const runtimes[] = {"libstdc++.so.6", "libc++abi.so.1"};
    lpel_exceptions_getter *getter = __cxa_get_globals;
    for (size_t i = 0; !getter && i < sizeof runtimes / sizeof *runtimes; i++)
        getter = (lpel_exceptions_getter *)lpel_loaded_symbol(runtimes[i], "__cxa_get_globals");
    return getter;
}
