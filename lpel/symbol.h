/* Finding a function of a library that the program may have loaded, without linking or loading it.
 */
#ifndef LPEL_SYMBOL_H
#define LPEL_SYMBOL_H

#include <dlfcn.h>
#include <stddef.h>

/* NULL if the library is not loaded. Unlike a weak reference, this also finds one that a plug-in or
 * an interpreter has loaded privately. */
static inline void *lpel_loaded_symbol(const char *library, const char *name)
{
    void *handle = dlopen(library, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    void *symbol = handle ? dlsym(handle, name) : NULL;
    if (handle)
        dlclose(handle);
    return symbol;
}

#endif
