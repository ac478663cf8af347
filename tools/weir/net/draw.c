/* A net in Graphviz's language. Boxes, filters and cells are nodes, the points where records are
 * routed are diamonds, and a frame holds whatever is named, copied or pinned. */
#include "tools/weir/net/program.h"

#include "snet/net/build.h"
#include "snet/net/message.h"

struct drawing {
    base_output *output;
    size_t nodes, frames;
};

/* The nodes by which records enter and leave a part; NONE for a source's or a sink's. */
struct ends {
    size_t in, out;
};

enum { NONE = 0 };

static void put_label(const struct drawing *drawing, const char *text)
{
    base_output_print(drawing->output, "label=\"");
    for (; *text; text++) {
        if (*text == '&')
            base_output_print(drawing->output, "&amp;");
        else
            base_output_print(drawing->output, *text == '"' || *text == '\\' ? "\\%c" : "%c",
                              *text);
    }
    base_output_print(drawing->output, "\"");
}

static size_t node(struct drawing *drawing, const char *style, const char *text)
{
    base_output_print(drawing->output, "  n%zu [%s, ", ++drawing->nodes, style);
    put_label(drawing, text);
    base_output_print(drawing->output, "];\n");
    return drawing->nodes;
}

static size_t junction(struct drawing *drawing)
{
    return node(drawing, "shape=point", "");
}

static size_t router(struct drawing *drawing, const char *symbol)
{
    return node(drawing, "shape=diamond, margin=0, width=0.5, height=0.5", symbol);
}

static void edge(const struct drawing *drawing, size_t from, size_t to, const char *text, bool back)
{
    if (from == NONE || to == NONE)
        return;
    base_output_print(drawing->output, "  n%zu -> n%zu [%s", from, to,
                      back ? "style=dashed, constraint=false, " : "");
    put_label(drawing, text);
    base_output_print(drawing->output, "];\n");
}

static struct ends draw(struct drawing *drawing, const weir_net *net);

static struct ends draw_leaf(struct drawing *drawing, const weir_net *net)
{
    if (net->kind == SNET_BOX) {
        size_t box = node(drawing, "shape=box, style=filled, fillcolor=lightblue", net->name);
        return (struct ends){snet_is_source(net) ? NONE : box, net->outputs.count ? box : NONE};
    }
    size_t leaf = node(drawing, net->kind == SNET_CELL ? "shape=box3d" : "shape=box, style=rounded",
                       net->excerpt ? net->excerpt : "[]");
    return (struct ends){leaf, leaf};
}

static struct ends draw_serial(struct drawing *drawing, const weir_net *net)
{
    struct ends whole = draw(drawing, net->children[0]);
    for (size_t i = 1; i < net->child_count; i++) {
        struct ends next = draw(drawing, net->children[i]);
        edge(drawing, whole.out, next.in, "", false);
        whole.out = next.out;
    }
    return whole;
}

static struct ends draw_choice(struct drawing *drawing, const weir_net *net)
{
    struct ends whole = {.in = router(drawing, net->ordered ? "||" : "|")};
    whole.out = junction(drawing);
    for (size_t i = 0; i < net->child_count; i++) {
        struct ends branch = draw(drawing, net->children[i]);
        edge(drawing, whole.in, branch.in, snet_describe_type(&net->children[i]->input).text,
             false);
        edge(drawing, branch.out, whole.out, "", false);
    }
    return whole;
}

static struct ends draw_star(struct drawing *drawing, const weir_net *net)
{
    struct ends whole = {.in = router(drawing, net->ordered ? "**" : "*")};
    struct ends body = draw(drawing, net->children[0]);
    whole.out = junction(drawing);
    edge(drawing, whole.in, body.in, "", false);
    edge(drawing, body.out, whole.in, "next copy", true);
    edge(drawing, whole.in, whole.out, net->excerpt, false);
    return whole;
}

static struct ends draw_feedback(struct drawing *drawing, const weir_net *net)
{
    struct ends body = draw(drawing, net->children[0]);
    size_t test = router(drawing, "\\");
    edge(drawing, body.out, test, "", false);
    edge(drawing, test, body.in, net->excerpt, true);
    return (struct ends){body.in, test};
}

static snet_phrase title_of(const weir_net *net)
{
    snet_phrase title = {""};
    if (net->name && net->kind != SNET_BOX)
        snet_phrase_add(&title, "%s", net->name);
    const char *gap = title.text[0] ? " " : "";
    if (net->kind == SNET_SPLIT)
        snet_phrase_add(&title, "%s%s%s %s", gap, net->ordered ? "!!" : "!", net->pinned ? "@" : "",
                        net->excerpt);
    else if (net->kind == SNET_PIN)
        snet_phrase_add(&title, "%s@ %d", gap, net->rank);
    else if (net->kind == SNET_EACH_RANK || net->kind == SNET_REPLICATE)
        snet_phrase_add(&title, "%s%s *", gap,
                        net->kind == SNET_EACH_RANK ? "@"
                        : net->ordered              ? "!!"
                                                    : "!");
    return title;
}

static bool open_frame(struct drawing *drawing, const weir_net *net)
{
    snet_phrase title = title_of(net);
    if (!title.text[0])
        return false;
    base_output_print(drawing->output, "  subgraph cluster%zu { color=gray; ", ++drawing->frames);
    put_label(drawing, title.text);
    base_output_print(drawing->output, ";\n");
    return true;
}

static struct ends draw(struct drawing *drawing, const weir_net *net)
{
    bool framed = open_frame(drawing, net);
    struct ends ends = net->kind == SNET_CHOICE     ? draw_choice(drawing, net)
                       : net->kind == SNET_STAR     ? draw_star(drawing, net)
                       : net->kind == SNET_FEEDBACK ? draw_feedback(drawing, net)
                       : net->child_count           ? draw_serial(drawing, net)
                                                    : draw_leaf(drawing, net);
    if (framed)
        base_output_print(drawing->output, "  }\n");
    return ends;
}

void program_draw(const weir_net *net, base_output *output)
{
    struct drawing drawing = {.output = output};
    base_output_print(output, "digraph net {\n  rankdir=LR; fontname=monospace;\n"
                              "  node [fontname=monospace]; edge [fontname=monospace];\n");
    struct ends ends = draw(&drawing, net);
    if (ends.in != NONE)
        edge(&drawing, node(&drawing, "shape=plain", "in"), ends.in, "", false);
    if (ends.out != NONE)
        edge(&drawing, ends.out, node(&drawing, "shape=plain", "out"), "", false);
    base_output_print(output, "}\n");
}
