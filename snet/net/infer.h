/* Input types: which records a net attracts as a branch of a choice. */
#ifndef SNET_NET_INFER_H
#define SNET_NET_INFER_H

#include "snet/net/term.h"

/* Fills `input` on every branch of every choice in the net. */
int snet_infer_branches(weir_net *net, weir_error *error);

/* Does that too, and gives the type of the whole net, for snet_type_clear. Its labels are the
 * net's. Where there would be too many variants, the later stages of a serial net are left out. */
int snet_infer(weir_net *net, struct snet_type *input, weir_error *error);

#endif
