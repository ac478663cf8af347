/* The input as bytes, whether it is stored as such or as base64. */
#ifndef APPS_DES_INPUT_H
#define APPS_DES_INPUT_H

#include "base64.h"
#include "replay.h"

enum des_encoding { DES_DETECT, DES_BINARY, DES_BASE64 };

typedef struct des_input {
    des_replay stored, decoded;
    des_decoder *decoder; /* or NULL */
    des_replay *bytes;    /* read this, which is one of the two above */
} des_input;

/* `padded` says that the bytes are ciphertext with padding, which text cannot be. After a failure,
 * here or in reading, the cause is in the report unless the source itself failed. Close the input
 * in any case, and do not move it. */
bool des_input_open(des_input *self, weir_text_source *source, void *context, int encoding,
                    bool padded, des_report *report);
void des_input_close(des_input *self);

#endif
