/* Reading S-Net text, symbol by symbol.
 *
 * There is no separate stream of tokens, because their ends depend on the grammar: "**" is one in
 * a net, "!!" is two in a tag expression. The first mistake is kept, and from then on nothing is
 * accepted, so every loop ends and callers check only before they use a result. */
#ifndef SNET_LANG_SCAN_H
#define SNET_LANG_SCAN_H

#include "snet/net/message.h"

struct snet_scanner {
    struct snet_storage *storage; /* holds the text, and all that is allocated below */
    const char *at;               /* the next symbol; blanks and comments are already skipped */
    const char *after_last;       /* the end of the symbol before it */
    struct snet_location position;
    int depth;
    bool failed, no_memory;
    weir_error error;
};

/* A scanner that could not be opened has failed for lack of memory, and can still be used. */
void snet_scan_open(struct snet_scanner *scanner, const char *name, const char *text,
                    size_t length);

/* Returns `net` if the whole text was read without a mistake. Otherwise frees it and returns the
 * mistake. */
weir_net *snet_scan_close(struct snet_scanner *scanner, weir_net *net);

bool snet_scan_at_end(const struct snet_scanner *scanner);

/* Goes on from `end`, which lies ahead. */
void snet_scan_advance(struct snet_scanner *scanner, const char *end);

/* The first symbol at or after `text`. */
const char *snet_skip_blanks(const char *text);

/* The length of the identifier at `text`, or 0. */
size_t snet_word_length(const char *text);

/* Whether `text` starts with a symbol: punctuation, or a whole word. */
bool snet_starts_with(const char *text, const char *symbol);

/* Test for a symbol, take it if it is there, or fail unless it is. */
bool snet_scan_sees(const struct snet_scanner *scanner, const char *symbol);
bool snet_scan_accept(struct snet_scanner *scanner, const char *symbol);
bool snet_scan_expect(struct snet_scanner *scanner, const char *symbol);

/* Reads an identifier and returns it between a prefix and a suffix. `what` is for the message. */
char *snet_scan_name(struct snet_scanner *scanner, const char *what, const char *prefix,
                     const char *suffix);

/* Reads a C integer literal. Values from 2^63 wrap. */
bool snet_scan_integer(struct snet_scanner *scanner, const char *what, int64_t *value);

/* Reads a decimal literal with a point or an exponent, if that is what comes next. */
bool snet_scan_accept_real(struct snet_scanner *scanner, double *value);

/* Bracket each recursion. Entering fails beyond SNET_MAX_NESTING. */
bool snet_scan_enter(struct snet_scanner *scanner);
void snet_scan_leave(struct snet_scanner *scanner);

/* Zeroed memory; NULL after a failure. */
void *snet_scan_allocate(struct snet_scanner *scanner, size_t size);

/* Returns an array that has the `count` items of `items` and room for a zeroed one more. */
void *snet_scan_grow(struct snet_scanner *scanner, void *items, size_t count, size_t size);

/* Each of these returns false. */
bool snet_scan_fail(struct snet_scanner *scanner, const char *where, const char *format, ...)
    WEIR_PRINTF(3, 4);
bool snet_scan_expected(struct snet_scanner *scanner, const char *what);
bool snet_scan_no_memory(struct snet_scanner *scanner);

/* Takes the result of a builder. Returns it if it is sound, or else fails at `where`. */
weir_net *snet_scan_built(struct snet_scanner *scanner, const char *where, weir_net *net);

/* A place in the text, to be given to a term once that has been read. */
struct snet_mark {
    const char *at;
    size_t line, column;
};

struct snet_mark snet_scan_mark(struct snet_scanner *scanner);

/* As snet_scan_built, and sets the term's place. */
weir_net *snet_scan_place(struct snet_scanner *scanner, struct snet_mark mark, weir_net *net);

#endif
