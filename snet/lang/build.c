/* The builders that take a piece of S-Net text. Messages name the builder in place of a file. */
#include "snet/net/build.h"
#include "snet/lang/parse.h"

#include <stdio.h>
#include <string.h>

static void open_string(struct snet_scanner *scanner, const char *name, const char *text)
{
    snet_scan_open(scanner, name, text ? text : "", text ? strlen(text) : 0);
}

weir_net *weir_box(const char *name, const char *signature, weir_function *call)
{
    return weir_box_with(.name = name, .signature = signature, .call = call);
}

weir_net *weir_box_from(const weir_box_spec *spec)
{
    if (!spec || !spec->name)
        return snet_mistake(NULL, "a box needs a name");
    char title[SNET_MAX_NAME + sizeof "signature of box \"\""];
    snprintf(title, sizeof title, "signature of box \"%s\"", spec->name);
    struct snet_scanner scanner;
    open_string(&scanner, title, spec->signature);
    weir_net *net = weir_name(snet_scan_close(&scanner, snet_parse_box(&scanner)), spec->name);
    weir_error error;
    if (snet_is_sound(net) && snet_box_bind(net, spec, &error) != WEIR_OK)
        return snet_mistake(net, "%s", error.message);
    return net;
}

weir_net *weir_filter(const char *text)
{
    struct snet_scanner scanner;
    open_string(&scanner, __func__, text);
    return snet_scan_close(&scanner, snet_parse_filter(&scanner));
}

weir_net *weir_cell(const char *text)
{
    struct snet_scanner scanner;
    open_string(&scanner, __func__, text);
    return snet_scan_close(&scanner, snet_parse_cell(&scanner));
}

static weir_net *combinator(const char *builder, enum snet_term_kind kind, weir_net *body,
                            const char *text)
{
    if (!snet_is_sound(body))
        return body;
    struct snet_scanner scanner;
    open_string(&scanner, builder, text);
    return snet_scan_close(&scanner, snet_parse_combinator(&scanner, kind, body));
}

weir_net *weir_split(weir_net *body, const char *label)
{
    return combinator(__func__, SNET_SPLIT, body, label);
}

weir_net *weir_split_pinned(weir_net *body, const char *tag)
{
    weir_net *net = combinator(__func__, SNET_SPLIT, body, tag);
    if (snet_is_sound(net))
        net->pinned = true;
    return net;
}

weir_net *weir_star(weir_net *body, const char *exits)
{
    return combinator(__func__, SNET_STAR, body, exits);
}

weir_net *weir_feedback(weir_net *body, const char *patterns)
{
    return combinator(__func__, SNET_FEEDBACK, body, patterns);
}
