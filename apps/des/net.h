#ifndef APPS_DES_NET_H
#define APPS_DES_NET_H

#include "job.h"

/* The job must outlast the net. */
weir_net *des_net(des_job *job);

/* The boxes at the ends of the net, which are in ends.c. */
weir_net *des_read_box(des_job *job);
weir_net *des_write_box(des_job *job);

#endif
