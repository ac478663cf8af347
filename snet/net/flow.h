/* What tracing tells about a net whose branches have their types. */
#ifndef SNET_NET_FLOW_H
#define SNET_NET_FLOW_H

#include "snet/net/term.h"

/* Fails if all that some source emits is bound to fit nowhere, or, in a net without sources, all
 * that might enter it. */
int snet_check_flow(const weir_net *net, weir_error *error);

/* Warns of what does not doom the whole net but cannot be meant: a branch or a star's body that
 * fails every record, and a declared signature that the net does not live up to. */
int snet_find_flaws(const weir_net *net, void (*warn)(const char *message, void *context),
                    void *context, weir_error *error);

/* What may leave the net for a record with just the labels of `input`, or from its sources if that
 * is NULL. The result is for snet_type_clear. A variant with `any` set stands for unknown ones.
 * `*work` starts at 0 and bounds the time of a series of calls. */
int snet_infer_outputs(const weir_net *net, const struct snet_labels *input,
                       struct snet_type *outputs, size_t *work, weir_error *error);

#endif
