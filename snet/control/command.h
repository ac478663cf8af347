/* The commands of weir_control and of the socket. docs/control.md lists them. */
#ifndef SNET_CONTROL_COMMAND_H
#define SNET_CONTROL_COMMAND_H

#include "snet/control/control.h"

enum { SNET_LONGEST_COMMAND = 4096 };

/* Carries out a command, and gives the status after it unless `reply` is NULL. Any thread may call
 * it but the conductor's and a box's. */
int snet_obey(const struct snet_control *control, const char *command, json_t **reply,
              weir_error *error);

/* One line of text from malloc, with its "\n" and a terminator; or NULL. Takes the value. */
char *snet_reply_line(json_t *reply);

#endif
