/* Parsing connect expressions. They are put together by the public builders, so text and calls make
 * the same nets. */
#include "snet/lang/parse.h"
#include "snet/lang/scope.h"
#include "snet/net/build.h"

#include <limits.h>
#include <string.h>

static weir_net *parse_primary(struct snet_scopes *scopes)
{
    struct snet_scanner *scanner = scopes->scanner;
    struct snet_mark mark = snet_scan_mark(scanner);
    if (snet_scan_accept(scanner, "(")) {
        if (!snet_scan_enter(scanner))
            return NULL;
        weir_net *inner = snet_parse_net(scopes);
        snet_scan_leave(scanner);
        snet_scan_expect(scanner, ")");
        return snet_scan_built(scanner, mark.at, inner);
    }
    if (!snet_scope_spend(scopes, 1))
        return NULL;
    if (snet_scan_sees(scanner, "[|"))
        return snet_scan_place(scanner, mark, snet_parse_cell(scanner));
    if (snet_scan_sees(scanner, "["))
        return snet_scan_place(scanner, mark, snet_parse_filter(scanner));
    const struct snet_definition *definition =
        snet_scope_use(scopes, SNET_NETS, "a name, a filter, a synchrocell or \"(\"");
    return definition ? snet_scan_place(scanner, mark, snet_reference(definition->net)) : NULL;
}

static weir_net *parse_pin(struct snet_scanner *scanner, weir_net *body)
{
    if (snet_scan_accept(scanner, "*"))
        return weir_on_each_rank(body);
    const char *where = scanner->at;
    int64_t rank = 0;
    if (snet_scan_integer(scanner, "a rank", &rank) && (rank < 0 || rank > INT_MAX))
        snet_scan_fail(scanner, where, "a rank is at most %d", INT_MAX);
    return weir_pin(body, scanner->failed ? 0 : (int)rank);
}

static weir_net *parse_postfix(struct snet_scopes *scopes)
{
    static const struct postfix {
        const char *symbol;
        enum snet_term_kind kind;
        bool ordered;
    } postfixes[] = {{"**", SNET_STAR, true},      {"*", SNET_STAR, false},
                     {"!!", SNET_SPLIT, true},     {"!", SNET_SPLIT, false},
                     {"\\", SNET_FEEDBACK, false}, {"@", SNET_PIN, false},
                     {NULL, SNET_IDENTITY, false}};
    struct snet_scanner *scanner = scopes->scanner;
    weir_net *net = parse_primary(scopes);
    while (net) {
        struct snet_mark mark = snet_scan_mark(scanner);
        const struct postfix *postfix = postfixes;
        while (postfix->symbol && !snet_scan_accept(scanner, postfix->symbol))
            postfix++;
        if (!postfix->symbol)
            break;
        snet_scope_spend(scopes, 1);
        bool pinned = postfix->kind == SNET_SPLIT && snet_scan_accept(scanner, "@");
        bool farm = postfix->kind == SNET_SPLIT && !pinned && snet_scan_accept(scanner, "*");
        net = farm                        ? weir_farm(net)
              : postfix->kind == SNET_PIN ? parse_pin(scanner, net)
                                          : snet_parse_combinator(scanner, postfix->kind, net);
        if ((net = snet_scan_place(scanner, mark, net))) {
            net->ordered = postfix->ordered;
            net->pinned = pinned;
        }
    }
    return net;
}

/* `level` counts from the loosest operator. */
static weir_net *parse_infix(struct snet_scopes *scopes, int level)
{
    enum { CHOICE, ORDERED_CHOICE, SERIAL, OPERAND };
    static const char *const symbols[] = {"|", "||", ".."};
    if (level == OPERAND)
        return parse_postfix(scopes);
    struct snet_scanner *scanner = scopes->scanner;
    weir_net *net = parse_infix(scopes, level + 1);
    if (!snet_scan_sees(scanner, symbols[level]))
        return net;
    struct snet_mark first = snet_scan_mark(scanner);
    for (const char *where = first.at; snet_scan_accept(scanner, symbols[level]);
         where = scanner->at) {
        weir_net *next = parse_infix(scopes, level + 1);
        net = level == SERIAL ? weir_serial(net, next) : weir_choice(net, next);
        net = snet_scan_built(scanner, where, net);
    }
    return snet_scan_place(scanner, first, level == ORDERED_CHOICE ? weir_ordered(net) : net);
}

weir_net *snet_parse_net(struct snet_scopes *scopes)
{
    return parse_infix(scopes, 0);
}

/* Takes `net`, and returns a mistake if it cannot be offered by name. */
static weir_net *offer(struct snet_scopes *scopes, weir_net *net, size_t index)
{
    if (!net) {
        snet_scan_no_memory(scopes->scanner);
        return NULL;
    }
    if (net->mistake)
        return net;
    weir_net *mistake = NULL;
    if (!net->name)
        mistake = snet_mistake(net, "weir_connect: net %zu, the %s, has no name; use weir_name",
                               index + 1, snet_describe(net).text);
    else if (snet_scope_find(scopes, SNET_NETS, net->name))
        mistake = snet_mistake(net, "weir_connect: two nets are named \"%s\"", net->name);
    else {
        snet_scope_define(scopes, (struct snet_definition){.name = net->name, .net = net});
        return NULL;
    }
    if (!mistake)
        snet_scan_no_memory(scopes->scanner);
    return mistake;
}

weir_net *weir_connect_of(const char *text, weir_net *const *nets, size_t count)
{
    struct snet_scanner scanner;
    snet_scan_open(&scanner, "weir_connect", text ? text : "", text ? strlen(text) : 0);
    struct snet_scopes scopes = {.scanner = &scanner};
    weir_net *mistake = NULL, *net = NULL;
    for (size_t i = 0; i < count; i++) {
        if (mistake)
            weir_net_free(nets[i]);
        else
            mistake = offer(&scopes, nets[i], i);
    }
    weir_net *outline = mistake ? NULL : snet_parse_net(&scopes);
    if (outline)
        net = snet_scan_built(&scanner, scanner.at, snet_copy(outline));
    weir_net_free(outline);
    snet_scopes_clear(&scopes);
    if (!mistake)
        return snet_scan_close(&scanner, net);
    snet_storage_release(scanner.storage);
    return mistake;
}
