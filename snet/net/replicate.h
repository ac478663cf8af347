/* Making farms of a finished net's boxes, as --replicate asks. */
#ifndef SNET_NET_REPLICATE_H
#define SNET_NET_REPLICATE_H

#include "snet/net/term.h"

/* Why a box cannot be in a farm, as in "has state", or NULL if it can. */
const char *snet_cannot_replicate(const weir_net *box);

/* Puts each box of that name that can be in a farm into one, unless it is already. The net must be
 * sound, and must be checked afterwards. Gives WEIR_USAGE if there is no such box. */
int snet_replicate_boxes(weir_net **net, const char *name, weir_error *error);

#endif
