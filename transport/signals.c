#include "transport/signals.h"

#include <dlfcn.h>
#include <signal.h>
#include <string.h>

/* Only UCX knows what it replaced, so it is asked to put that back. */
void transport_restore_hangup(void)
{
    struct sigaction action;
    Dl_info owner;
    if (sigaction(SIGHUP, NULL, &action) != 0 || !dladdr((void *)action.sa_handler, &owner) ||
        !strstr(owner.dli_fname, "/libucs.so"))
        return;
    void *library = dlopen(owner.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    if (!library)
        return;
    void (*give_back)(int) = (void (*)(int))dlsym(library, "ucs_debug_disable_signal");
    if (give_back)
        give_back(SIGHUP);
    dlclose(library);
}
