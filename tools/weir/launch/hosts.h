/* The hosts that a restarted job may still use. */
#ifndef TOOLS_WEIR_LAUNCH_HOSTS_H
#define TOOLS_WEIR_LAUNCH_HOSTS_H

#include "tools/weir/launch/attempt.h"

/* Both return text for the caller to free, or NULL without memory. */

/* A list as --hosts takes it, of the attempt's hosts that have no silent rank. `given` is the list
 * that the attempt had, or NULL if a batch system chose the hosts. */
char *hosts_remaining(const char *given, const struct attempt *attempt, int64_t *count);

/* The names of the others, for a message. */
char *hosts_silent(const struct attempt *attempt);

#endif
