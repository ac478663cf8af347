#include "snet/lang/scope.h"

#include "base/suggest.h"

#include <string.h>

const struct snet_definition *snet_scope_find(const struct snet_scopes *scopes,
                                              enum snet_space space, const char *name)
{
    const struct snet_table_slot *slot = snet_table_find(&scopes->innermost[space], name);
    return slot ? slot->value : NULL;
}

void snet_scope_define(struct snet_scopes *scopes, struct snet_definition definition)
{
    struct snet_scanner *scanner = scopes->scanner;
    struct snet_definition *kept = snet_scan_allocate(scanner, sizeof *kept);
    struct snet_table_slot *slot =
        kept ? snet_table_add(&scopes->innermost[definition.space], definition.name) : NULL;
    if (!slot) {
        snet_scan_no_memory(scanner);
        weir_net_free(definition.net);
        return;
    }
    *kept = definition;
    kept->level = scopes->level;
    kept->visible = true;
    kept->hidden = slot->value;
    kept->earlier = scopes->latest;
    slot->value = scopes->latest = kept;
    if (kept->hidden && kept->hidden->level == kept->level) {
        const char *text = scanner->storage->text;
        struct snet_location first = {.line = 1, .column = 1};
        snet_location_move(&first, text, (size_t)(kept->hidden->where - text));
        snet_scan_fail(scanner, kept->where, "\"%s\" is already defined, on line %zu", kept->name,
                       first.line);
    }
}

const struct snet_definition *snet_scope_use(struct snet_scopes *scopes, enum snet_space space,
                                             const char *what)
{
    static const char *const kinds[] = {"box or net", "type", "type or signature"};
    const char *where = scopes->scanner->at, *name = snet_scan_name(scopes->scanner, what, "", "");
    const struct snet_definition *found = name ? snet_scope_find(scopes, space, name) : NULL;
    if (found || !name)
        return found;
    base_suggestion suggestion = {.typed = name};
    bool out_of_scope = false;
    for (const struct snet_definition *known = scopes->latest; known; known = known->earlier) {
        if (known->space == space && known->visible)
            base_suggest_offer(&suggestion, known->name);
        out_of_scope |= known->space == space && strcmp(known->name, name) == 0;
    }
    if (out_of_scope)
        snet_scan_fail(scopes->scanner, where, "\"%s\" is local to another net", name);
    snet_scan_fail(scopes->scanner, where, "no %s named \"%s\" is defined before here%s",
                   kinds[space], name, base_did_you_mean(suggestion.best).text);
    return NULL;
}

bool snet_scope_spend(struct snet_scopes *scopes, size_t parts)
{
    scopes->parts += parts;
    if (scopes->parts > SNET_MAX_TERMS)
        snet_scan_fail(scopes->scanner, scopes->scanner->at, "the text has more than %d parts",
                       SNET_MAX_TERMS);
    return !scopes->scanner->failed;
}

struct snet_definition *snet_scope_open(struct snet_scopes *scopes)
{
    scopes->level++;
    return scopes->latest;
}

void snet_scope_close(struct snet_scopes *scopes, const struct snet_definition *opened)
{
    for (struct snet_definition *local = scopes->latest; local != opened; local = local->earlier) {
        if (local->visible)
            snet_table_find(&scopes->innermost[local->space], local->name)->value = local->hidden;
        local->visible = false;
    }
    scopes->level--;
}

void snet_scopes_clear(struct snet_scopes *scopes)
{
    for (; scopes->latest; scopes->latest = scopes->latest->earlier)
        weir_net_free(scopes->latest->net);
    for (int space = 0; space < SNET_SPACES; space++)
        snet_table_clear(&scopes->innermost[space]);
}
