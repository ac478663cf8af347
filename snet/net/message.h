/* Messages that point into a text as a compiler's do:
 *
 *     sum.snet:3:9: error: nothing is named "ad"; did you mean "add"?
 *       connect ad .. [];
 *               ^
 */
#ifndef SNET_NET_MESSAGE_H
#define SNET_NET_MESSAGE_H

#include "snet/net/storage.h"
#include "snet/net/term.h"

/* Columns count characters. Start with {.line = 1, .column = 1}. */
struct snet_location {
    size_t offset, line, column;
};

/* Takes time in proportion to the distance if `offset` lies ahead. */
void snet_location_move(struct snet_location *position, const char *text, size_t offset);

/* `severity` is "error" or "warning". */
void snet_point_at(const struct snet_storage *document, size_t offset, const char *severity,
                   const char *message, weir_error *error);

/* Points at a term if it came from text, and otherwise gives the message alone. */
void snet_remark(const weir_net *net, const char *severity, const char *message, weir_error *error);

/* The same for an error. Returns WEIR_FAILED. */
int snet_blame(const weir_net *net, weir_error *error, const char *format, ...) WEIR_PRINTF(3, 4);

#endif
