/* Records as JSON Lines: {"<#k>": 1, "<~x>": 0.5, "blob": {"base64": "AAE="}, "name": "a"}. */
#ifndef SNET_RECORD_JSON_H
#define SNET_RECORD_JSON_H

#include "snet/record/label.h"
#include "snet/record/phrase.h"

#include <weir/record.h>

/* Ends the messages for what was written for the original S-Net tools. */
#define SNET_SEE_PORTING "see docs/snet-users.md in Weir's manual"

/* Gives one line, which you free, with its labels sorted. `*length` counts the line feed but not
 * the NUL after it. Fields that are text become strings, and others base64. */
int snet_record_to_json(const weir_record *record, char **line, size_t *length, weir_error *error);

/* Reads one object. On failure the message says only what is wrong, and `*column`, unless that is
 * NULL, where: from 1, or 0 if no one place is to blame. */
int snet_record_from_json(const char *text, size_t length, weir_record **record, int *column,
                          weir_error *error);

/* For messages: {<n>=3, image=(4096 bytes), name="text"}. */
snet_phrase snet_describe_record(const weir_record *record);

#endif
