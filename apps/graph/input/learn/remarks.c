/* What a file says of itself in its comments, and how other formats begin. */
#include "head.h"

#include <inttypes.h>
#include <string.h>

static void take_as_undirected(head *self, uint64_t line)
{
    lesson *learnt = self->lesson;
    if (learnt->options->directed || learnt->spelling.symmetric)
        return;
    learnt->spelling.symmetric = true;
    lesson_note(learnt, "undirected, as line %" PRIu64 " says (see --directed)", line);
}

static int take_as_bipartite(head *self, uint64_t line)
{
    if (self->lesson->options->ids == IDS_AUTO)
        return line_fault(self->lesson->error, line,
                          "the graph is bipartite, so the same number may be a vertex on each "
                          "side; add --ids bipartite to call them L1 and R1, or --ids numbers if "
                          "the sides share no number");
    take_as_undirected(self, line);
    return WEIR_OK;
}

/* KONECT's first line has sym, asym or bip, and then the kind of weights. */
static int learn_konect(head *self, span structure, span weights, uint64_t line)
{
    self->konect = true;
    self->no_lengths = span_is_any(weights, "unweighted positive dynamic");
    if (span_is(weights, "dynamic") && !self->lesson->options->columns)
        return line_fault(self->lesson->error, line,
                          "the lines of a dynamic KONECT graph both add and remove edges; to count "
                          "every one as an edge, add --columns 1,2");
    if (span_is(structure, "sym"))
        take_as_undirected(self, line);
    return span_is(structure, "bip") ? take_as_bipartite(self, line) : WEIR_OK;
}

/* NetworkX starts its two kinds of adjacency list with the command, the time and the name. */
static int learn_networkx(head *self, uint64_t line)
{
    lesson *learnt = self->lesson;
    for (int i = 0; i < self->count; i++)
        if (memchr(self->lines[i].text.start, '{', span_length(self->lines[i].text)))
            return line_fault(learnt->error, line,
                              "NetworkX's multi-line adjacency lists are not read; save the graph "
                              "with write_edgelist");
    if (learnt->options->format == FORMAT_AUTO && !learnt->options->columns) {
        learnt->spelling.format = FORMAT_ADJACENCY;
        lesson_note(learnt, "read as an adjacency list from NetworkX (see --format)");
    }
    return WEIR_OK;
}

/* Only a remark that starts with the word counts, as "Undirected graph: ..." does. */
static int learn_remark(head *self, numbered_line line)
{
    span rest = trim(line.text, "#%*"), first, second;
    if (!name_next(&rest, &first))
        return WEIR_OK;
    if (span_is_any(first, "type graph format network") && !name_next(&rest, &first))
        return WEIR_OK;
    name_next(&rest, &second);
    if (span_is_any(first, "sym asym bip") && *trim(line.text, "").start == '%')
        return learn_konect(self, first, second, line.number);
    if (span_is(first, "bipartite") || span_is(second, "bipartite"))
        return span_is_any(first, "bipartite undirected") ? take_as_bipartite(self, line.number)
                                                          : WEIR_OK;
    if (span_is(first, "undirected") ||
        (span_is(first, "directed") && span_is_any(second, "false no")) ||
        (span_is(second, "undirected") && span_is_any(first, "an weighted unweighted simple")) ||
        span_is(trim(line.text, ""), "*edges"))
        take_as_undirected(self, line.number);
    return line.number == 2 && span_is(first, "GMT") ? learn_networkx(self, line.number) : WEIR_OK;
}

static bool mentions_undirected(span line)
{
    for (span word; list_next(&line, &word);)
        if (span_is(trim(word, "#%."), "undirected"))
            return true;
    return false;
}

int learn_remarks(head *self)
{
    uint64_t mention = 0;
    numbered_line rest = self->lesson->body, line;
    for (int titles = 0; titles < 4 && next_line(&rest, &line);) {
        bool comment = !has_content(line.text);
        if (!comment && looks_like_number(trim(line.text, "\"'([")))
            break;
        titles += !comment;
        if (comment && !titles && span_length(trim(line.text, "#%")))
            self->last_comment = line;
        if ((comment || *line.text.start == '*') && learn_remark(self, line))
            return WEIR_FAILED;
        if (!mention && mentions_undirected(line.text) && (comment || titles == 1))
            mention = line.number;
    }
    const input_options *options = self->lesson->options;
    if (mention && !self->lesson->spelling.symmetric && !options->directed && !options->both_ways)
        lesson_note(self->lesson,
                    "took edges as directed, though line %" PRIu64
                    " has the word 'undirected' (see --undirected)",
                    mention);
    return WEIR_OK;
}

static const char *other_format(const head *self)
{
    span line = trim(self->lines[0].text, ""), rest = line, first;
    span next = self->count > 1 ? trim(self->lines[1].text, "") : line;
    name_next(&rest, &first);
    bool has_brace = memchr(line.start, '{', span_length(line));
    if (span_starts_with(line, "<?xml") || span_is_any(first, "<graphml <graphml> <gexf <gexf>"))
        return "XML, such as GraphML or GEXF";
    if (span_is_any(first, "*vertices *network"))
        return "in Pajek's format";
    if (span_starts_with(line, "digraph") ||
        (span_is_any(first, "graph graph{ strict") && (has_brace || span_is(next, "{"))))
        return "in Graphviz's DOT";
    if (span_is_any(line, "graph graph[") || span_starts_with(line, "graph [") ||
        (span_is(first, "creator") && span_starts_with(trim(rest, ""), "\"")))
        return "GML";
    if (span_starts_with(line, "{") || span_starts_with(line, "[{") || span_starts_with(line, "[["))
        return "JSON";
    if (span_starts_with(line, "nodedef>"))
        return "GDF";
    return span_is(line, "dl") || span_starts_with(line, "dl n") ? "in UCINET's DL" : NULL;
}

/* Pajek's format is an edge list with titles, as long as it does not describe the vertices. */
static bool describes_vertices(const head *self)
{
    for (int i = 0; i < 2 && i + 1 < self->count; i++)
        if (span_starts_with(self->lines[i].text, "*vertices"))
            return *self->lines[i + 1].text.start != '*';
    return false;
}

int refuse_other_formats(const head *self)
{
    const char *name = self->textual || describes_vertices(self) ? other_format(self) : NULL;
    if (!name)
        return WEIR_OK;
    return line_fault(self->lesson->error, self->lines[0].number,
                      "the file is %s, which is not read; export the graph as an edge list", name);
}
