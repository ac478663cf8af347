#ifndef APPS_DES_NET_H
#define APPS_DES_NET_H

#include "key.h"

#include <weir/weir.h>

enum des_mode { DES_ECB, DES_CTR, DES_CBC };

typedef struct des_job {
    bool decrypt, padded;
    int mode;
    uint64_t iv;
    const char *kernel;
    const char *name; /* of the input, for messages */

    /* Known on the first rank only. */
    int input;
    double input_size; /* or 0 */
    des_key key;
} des_job;

/* The job must outlast the net. */
weir_net *des_net(des_job *job);

#endif
