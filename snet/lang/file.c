/* Parsing definitions. A use of a name is only a reference until the net to run is known, so the
 * size of a net is refused before anything is copied. */
#include "snet/lang/file.h"

#include "snet/lang/parse.h"
#include "snet/lang/scope.h"
#include "snet/net/build.h"
#include "snet/record/json.h"

#include <string.h>

static void add_variants(struct snet_scopes *scopes, struct snet_type *type,
                         const struct snet_type *more)
{
    if (type->count + more->count > SNET_MAX_VARIANTS)
        snet_scan_fail(scopes->scanner, scopes->scanner->after_last,
                       "a type has at most %d variants", SNET_MAX_VARIANTS);
    for (size_t i = 0; i < more->count && snet_scope_spend(scopes, 1); i++) {
        struct snet_labels *variants =
            snet_scan_grow(scopes->scanner, type->variants, type->count, sizeof *variants);
        if (variants) {
            type->variants = variants;
            variants[type->count++] = more->variants[i];
        }
    }
}

static void parse_type(struct snet_scopes *scopes, struct snet_type *type)
{
    do {
        struct snet_labels variant = {0};
        const struct snet_definition *named;
        if (snet_scan_sees(scopes->scanner, "{")) {
            if (snet_parse_variant(scopes->scanner, &variant))
                add_variants(scopes, type, &(struct snet_type){&variant, 1});
        } else if ((named = snet_scope_use(scopes, SNET_TYPES, "a type, such as {x, <n>}"))) {
            add_variants(scopes, type, &named->declaration.input);
        }
    } while (snet_scan_accept(scopes->scanner, "|"));
}

/* A name is a signature's unless it begins a mapping. */
static bool sees_signature_name(const struct snet_scanner *scanner)
{
    size_t length = snet_word_length(scanner->at);
    const char *next = snet_skip_blanks(scanner->at + length);
    return length && *next != '|' && !snet_starts_with(next, "->");
}

static void parse_signature(struct snet_scopes *scopes, struct snet_declaration *signature)
{
    struct snet_scanner *scanner = scopes->scanner;
    do {
        if (sees_signature_name(scanner)) {
            const struct snet_definition *named = snet_scope_use(scopes, SNET_SIGNATURES, "a name");
            if (named) {
                add_variants(scopes, &signature->input, &named->declaration.input);
                add_variants(scopes, &signature->output, &named->declaration.output);
            }
            continue;
        }
        if (!snet_scan_sees(scanner, "->"))
            parse_type(scopes, &signature->input);
        snet_scan_expect(scanner, "->");
        if (!snet_scan_accept(scanner, "...") &&
            (snet_scan_sees(scanner, "{") || snet_word_length(scanner->at)))
            parse_type(scopes, &signature->output);
    } while (snet_scan_accept(scanner, ","));
}

static weir_net *parse_box(struct snet_scanner *scanner)
{
    snet_scan_expect(scanner, "(");
    weir_net *box = snet_parse_box(scanner);
    snet_scan_expect(scanner, ")");
    if (snet_scan_sees(scanner, "{"))
        snet_scan_fail(scanner, scanner->at,
                       "a box's code belongs in a library, given with --boxes; " SNET_SEE_PORTING);
    return box;
}

static void parse_definitions(struct snet_scopes *scopes);

static weir_net *parse_net(struct snet_scopes *scopes, struct snet_mark mark)
{
    struct snet_scanner *scanner = scopes->scanner;
    struct snet_declaration *declared = NULL;
    if (snet_scan_accept(scanner, "(") &&
        (declared = snet_scan_allocate(scanner, sizeof *declared))) {
        parse_signature(scopes, declared);
        snet_scan_expect(scanner, ")");
    }
    if (declared && snet_scan_sees(scanner, ";"))
        snet_scan_fail(scanner, scanner->at,
                       "this net has no \"connect\", and one that is defined in another file "
                       "cannot be linked; " SNET_SEE_PORTING);
    const struct snet_definition *opened = snet_scope_open(scopes);
    if (snet_scan_accept(scanner, "{") && snet_scan_enter(scanner)) {
        parse_definitions(scopes);
        snet_scan_leave(scanner);
        snet_scan_expect(scanner, "}");
    }
    snet_scan_expect(scanner, "connect");
    weir_net *net = snet_parse_net(scopes);
    snet_scope_close(scopes, opened);

    /* A net that is only another's name gets a term of its own, to carry its name. */
    if (net && net->definition)
        net = snet_scan_place(scanner, mark, snet_wrap(SNET_SERIAL, net));
    if (net)
        net->declared = declared;
    return net;
}

static void skip_metadata(struct snet_scanner *scanner)
{
    const char *start = scanner->at, *end = strchr(start, '>');
    if (end && end[-1] != '/' && (end = strstr(end, "</metadata")))
        end = strchr(end, '>');
    if (end)
        snet_scan_advance(scanner, end + 1);
    else
        snet_scan_fail(scanner, start, "this block has no </metadata>");
}

static void parse_definition(struct snet_scopes *scopes)
{
    enum { BOX, NET, TYPE, TYPESIG, KEYWORDS };
    static const char *const keywords[] = {"box", "net", "type", "typesig"};
    struct snet_scanner *scanner = scopes->scanner;
    int keyword = BOX;
    while (keyword < KEYWORDS && !snet_scan_accept(scanner, keywords[keyword]))
        keyword++;
    if (keyword == KEYWORDS)
        snet_scan_expected(scanner, "\"box\", \"net\", \"type\" or \"typesig\"");

    struct snet_mark mark = snet_scan_mark(scanner);
    struct snet_definition made = {.where = mark.at, .space = SNET_NETS};
    made.name = snet_scan_name(scanner, "a name", "", "");
    if (!snet_scope_spend(scopes, 1))
        return;
    if (keyword == BOX || keyword == NET) {
        weir_net *net = keyword == BOX ? parse_box(scanner) : parse_net(scopes, mark);
        made.net = snet_scan_place(scanner, mark, weir_name(net, made.name));
    } else if (snet_scan_expect(scanner, "=") && keyword == TYPE) {
        made.space = SNET_TYPES;
        parse_type(scopes, &made.declaration.input);
    } else {
        made.space = SNET_SIGNATURES;
        parse_signature(scopes, &made.declaration);
    }
    snet_scan_expect(scanner, ";");
    snet_scope_define(scopes, made);
}

static void parse_definitions(struct snet_scopes *scopes)
{
    struct snet_scanner *scanner = scopes->scanner;
    while (!snet_scan_at_end(scanner) && !(scopes->level && snet_scan_sees(scanner, "}"))) {
        if (snet_scan_sees(scanner, "<metadata"))
            skip_metadata(scanner);
        else
            parse_definition(scopes);
    }
}

static const weir_net *choose(const struct snet_scopes *scopes, const char *path)
{
    const char *slash = strrchr(path, '/'), *stem = slash ? slash + 1 : path;
    size_t length = strcspn(stem, ".");
    const weir_net *last = NULL;
    for (const struct snet_definition *known = scopes->latest; known; known = known->earlier) {
        if (!known->visible || !known->net || known->net->kind == SNET_BOX)
            continue;
        if (strlen(known->name) == length && strncmp(known->name, stem, length) == 0)
            return known->net;
        if (!last)
            last = known->net;
    }
    return last;
}

weir_net *snet_parse_file(const char *path, const char *text, size_t length)
{
    struct snet_scanner scanner;
    snet_scan_open(&scanner, path, text, length);
    struct snet_scopes scopes = {.scanner = &scanner};
    parse_definitions(&scopes);
    const weir_net *chosen = choose(&scopes, path);
    weir_net *net = NULL;
    if (!chosen)
        snet_scan_fail(&scanner, scanner.after_last,
                       "no net is defined; the smallest is \"net main connect [];\"");
    else if (!scanner.failed)
        net = snet_scan_built(&scanner, scanner.at, snet_copy(chosen));
    snet_scopes_clear(&scopes);
    return snet_scan_close(&scanner, net);
}
