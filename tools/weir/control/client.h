/* Talking to a program that was started with --control. */
#ifndef TOOLS_WEIR_CONTROL_CLIENT_H
#define TOOLS_WEIR_CONTROL_CLIENT_H

#include <jansson.h>
#include <weir/status.h>

/* Sends one command, and gives the status that came back. A refusal becomes `error`. Returns
 * WEIR_END if the program is not there, or went without answering. */
int control_ask(const char *path, const char *command, json_t **status, weir_error *error);

/* Members of a status, or of an object in it: 0 or "" if absent. */
double control_number(const json_t *object, const char *key);
const char *control_text(const json_t *object, const char *key);

#endif
