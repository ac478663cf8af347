/* The names that are visible while a net is parsed. */
#ifndef SNET_LANG_SCOPE_H
#define SNET_LANG_SCOPE_H

#include "snet/lang/scan.h"
#include "snet/net/table.h"

/* Boxes and nets share one name space, and types and signatures have one each. */
enum snet_space { SNET_NETS, SNET_TYPES, SNET_SIGNATURES, SNET_SPACES };

struct snet_definition {
    const char *name;
    const char *where; /* in the text */
    enum snet_space space;
    weir_net *net;                       /* owned by the scopes */
    struct snet_declaration declaration; /* a signature, or a type as its input */
    int level;
    bool visible;
    struct snet_definition *hidden, *earlier;
};

/* Starts as zeros, but for the scanner. */
struct snet_scopes {
    struct snet_scanner *scanner;
    struct snet_table innermost[SNET_SPACES];
    struct snet_definition *latest; /* all of them, through `earlier`, visible or not */
    int level;
    size_t parts; /* terms and variants made so far */
};

/* Adds a definition to the current scope. Takes its net, even on failure. */
void snet_scope_define(struct snet_scopes *scopes, struct snet_definition definition);

const struct snet_definition *snet_scope_find(const struct snet_scopes *scopes,
                                              enum snet_space space, const char *name);

/* Reads a name and looks it up. Fails with a near name if there is no such thing. */
const struct snet_definition *snet_scope_use(struct snet_scopes *scopes, enum snet_space space,
                                             const char *what);

/* Counts towards the limit on what one text may make. Returns false beyond it. */
bool snet_scope_spend(struct snet_scopes *scopes, size_t parts);

/* Opening returns what closing needs. */
struct snet_definition *snet_scope_open(struct snet_scopes *scopes);
void snet_scope_close(struct snet_scopes *scopes, const struct snet_definition *opened);

/* Frees every net that was defined. Call it before the scanner is closed. */
void snet_scopes_clear(struct snet_scopes *scopes);

/* A connect expression, in which names become references. */
weir_net *snet_parse_net(struct snet_scopes *scopes);

#endif
