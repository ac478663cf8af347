/* Making terms, for the builders and the parser. All of these follow the rule of <weir/net.h>: they
 * take the nets that they are given, pass a mistake on, and return NULL without memory. */
#ifndef SNET_NET_BUILD_H
#define SNET_NET_BUILD_H

#include "snet/net/term.h"

static inline bool snet_is_sound(const weir_net *net)
{
    return net && !net->mistake;
}

static inline bool snet_is_source(const weir_net *net)
{
    return net->kind == SNET_BOX && net->pattern_count == 0;
}

bool snet_has_source(const weir_net *net);

weir_net *snet_term_new(enum snet_term_kind kind);

/* Frees `net`, which may be NULL, and returns a net that carries the message. */
weir_net *snet_mistake(weir_net *net, const char *format, ...) WEIR_PRINTF(2, 3);

/* A combinator around one net. */
weir_net *snet_wrap(enum snet_term_kind kind, weir_net *body);

/* A term that stands for `definition`, which stays the caller's, until it is copied. */
weir_net *snet_reference(const weir_net *definition);

/* A copy of `net`, which stays the caller's, with its references written out. */
weir_net *snet_copy(const weir_net *net);

/* Gives a box its functions and state. The name and signature in `spec` are not used. */
int snet_box_bind(weir_net *box, const weir_box_spec *spec, weir_error *error);

void snet_type_clear(struct snet_type *input);

#endif
