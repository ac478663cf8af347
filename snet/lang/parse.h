/* The parts of the grammar. Each returns false or NULL once the scanner has failed. */
#ifndef SNET_LANG_PARSE_H
#define SNET_LANG_PARSE_H

#include "snet/lang/scan.h"

/* ---- expression.c */

/* An expression over the tags of `pattern`, up to the ">" that closes it. It is the value of the
 * tag `label`, or a condition if that is NULL. */
struct snet_expression *snet_parse_expression(struct snet_scanner *scanner,
                                              const struct snet_labels *pattern, const char *label);

/* The position in `pattern` of a label that was read at `where`. Fails with -1 if it has none. */
int snet_parse_resolve(struct snet_scanner *scanner, const char *where,
                       const struct snet_labels *pattern, const char *label);

/* ---- primitive.c */

/* "{a, <n>}" */
bool snet_parse_variant(struct snet_scanner *scanner, struct snet_labels *labels);

/* "(a) -> (b) | (c)", as a box without a name or a function. */
weir_net *snet_parse_box(struct snet_scanner *scanner);

weir_net *snet_parse_filter(struct snet_scanner *scanner);
weir_net *snet_parse_cell(struct snet_scanner *scanner);

/* Reads the tag of a split, or the patterns of a star or feedback, and puts that combinator around
 * `body`, which it takes. */
weir_net *snet_parse_combinator(struct snet_scanner *scanner, enum snet_term_kind kind,
                                weir_net *body);

#endif
