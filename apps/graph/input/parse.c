#include "parse.h"

#include "attributes.h"
#include "quick.h"

#include <inttypes.h>
#include <string.h>

typedef struct parser {
    const dialect *spelling;
    parsed *out;
    uint64_t line;
    weir_error *error;
} parser;

#define FAULT(self, ...) line_fault((self)->error, (self)->line, __VA_ARGS__)

/* ---- Cells. */

static int parse_name(const parser *self, span cell, bool is_target, uint64_t *id)
{
    static const char REPLACEMENT[] = "\xef\xbf\xbd";
    if (span_length(cell) == 0)
        return FAULT(self, "a vertex has no name");
    if (memchr(cell.start, '\t', span_length(cell)))
        return FAULT(self, "the name '%.*s' has a tab in it", SPAN_SHOWN(cell));
    if (memmem(cell.start, span_length(cell), REPLACEMENT, strlen(REPLACEMENT)))
        return FAULT(self, "the name '%.*s' is not valid UTF-8; save the file as UTF-8",
                     SPAN_SHOWN(cell));
    const char *side = self->spelling->ids != IDS_BIPARTITE ? "" : is_target ? "R" : "L";
    return names_add(self->out->names, side, cell, id) ? WEIR_OK : FAULT(self, "out of memory");
}

static int bad_id(const parser *self, span cell)
{
    const char *advice = "";
    if (is_number(cell) && memmem(cell.start, span_length(cell), "+", 1))
        advice = "; this one may have been rounded, so write the file with all digits";
    else if (!dialect_is_declared(self->spelling) && span_length(cell) && !is_number(cell) &&
             !is_special_number(cell) && !count_separators(cell, ';'))
        advice = "; if vertices have names, add --ids names";
    return FAULT(self, "'%.*s' is not an id, which is an integer of up to 64 bits%s",
                 SPAN_SHOWN(cell), advice);
}

static int parse_id(const parser *self, span cell, bool is_target, uint64_t *id)
{
    const dialect *spelling = self->spelling;
    if (dialect_has_names(spelling))
        return parse_name(self, cell, is_target, id);
    if (!read_id(cell, id, &self->out->range) &&
        !read_id(line_content(cell), id, &self->out->range))
        return bad_id(self, cell);
    if (dialect_is_declared(spelling) && *id - 1 >= spelling->vertices)
        return FAULT(self, "%.*s is outside the %s, which runs from 1 to %" PRIu64,
                     SPAN_SHOWN(cell), spelling->format == FORMAT_MATRIX ? "matrix" : "graph",
                     spelling->vertices);
    return WEIR_OK;
}

static int parse_weight(const parser *self, span cell, double *weight)
{
    if (span_length(cell) == 0)
        return FAULT(self, "the edge has no weight");
    weight_result result = read_weight(line_content(cell), self->spelling->decimal, weight);
    if (result == WEIGHT_AMBIGUOUS)
        return FAULT(self,
                     "the weight '%.*s' is ambiguous; add --decimal point if its comma groups "
                     "thousands, or else --decimal comma",
                     SPAN_SHOWN(cell));
    if (result == WEIGHT_BAD)
        return FAULT(self, "the weight '%.*s' is not a number", SPAN_SHOWN(cell));
    if (*weight < 0)
        return FAULT(self, "the weight %.*s is negative, so it is not a length", SPAN_SHOWN(cell));
    return WEIR_OK;
}

/* As in NetworkX, an edge without the attribute weighs 1. */
static int parse_attribute(const parser *self, span attributes, double *weight)
{
    *weight = 1;
    for (span key, value; attributes_next(&attributes, &key, &value);)
        if (span_is(key, self->spelling->weight_key))
            return parse_weight(self, value, weight);
    return WEIR_OK;
}

/* ---- Lines. */

static const char *other_formats(const dialect *spelling)
{
    if (spelling->format != FORMAT_EDGES || spelling->chosen_columns || spelling->attributes)
        return "";
    return dialect_has_names(spelling)
               ? "; quote names that have blanks, or for adjacency lists add --format adjacency"
               : "; for adjacency lists, add --format adjacency";
}

/* Whether an unquoted "1,250" or "Smith, Ann" has become two cells. */
static bool has_split_cell(const parser *self, const row *cells)
{
    const dialect *spelling = self->spelling;
    if (spelling->separator != ',' || !spelling->header_cells ||
        cells->count <= spelling->header_cells)
        return false;
    span last = line_content(cells->cells[spelling->header_cells - 1]);
    if (last.end < cells->cells[spelling->header_cells - 1].end) /* the rest is a comment */
        return false;
    span next = row_cell(cells, spelling->weight + 1);
    bool like_thousands =
        span_length(next) == 3 && is_number(next) && spelling->weight < spelling->header_cells;
    return (dialect_has_names(spelling) && cells->count != spelling->cells) ||
           (self->out->weights && (cells->count != spelling->cells || like_thousands));
}

static int check_shape(const parser *self, const row *cells)
{
    const dialect *spelling = self->spelling;
    if (has_split_cell(self, cells))
        return FAULT(self, "%d cells under %d names; quote cells that have commas", cells->count,
                     spelling->header_cells);
    if (dialect_has_names(spelling)) {
        bool free_to_differ = spelling->header_cells && spelling->separator != ' ';
        if (cells->count == spelling->cells || free_to_differ)
            return WEIR_OK;
        return FAULT(self, "%d cells, but line %" PRIu64 " has %d%s", cells->count,
                     spelling->model_line, spelling->cells, other_formats(spelling));
    }
    if (cells->numbers == spelling->numbers || spelling->chosen_columns)
        return WEIR_OK;
    bool split_weight = self->out->weights && cells->numbers + spelling->numbers == 3 + 4;
    return FAULT(self, "%d numbers, but line %" PRIu64 " has %d%s%s", cells->numbers,
                 spelling->model_line, spelling->numbers,
                 split_weight ? "; write weights without a separator of thousands" : "",
                 other_formats(spelling));
}

static int add_reverse_if_undirected(const parser *self, span kind)
{
    parsed *out = self->out;
    if (span_length(kind) == 0 || span_is(kind, "directed"))
        return WEIR_OK;
    if (!span_is_any(kind, "undirected mutual"))
        return FAULT(self, "the type '%.*s' is neither Directed nor Undirected", SPAN_SHOWN(kind));
    size_t edge = out->edges++;
    out->ends[2 * edge] = out->ends[2 * edge - 1];
    out->ends[2 * edge + 1] = out->ends[2 * edge - 2];
    if (out->weights)
        out->weights[edge] = out->weights[edge - 1];
    return WEIR_OK;
}

/* Among numbers these two fail as ids, but any text is a name. */
static int check_named_line(const parser *self, span line)
{
    const dialect *spelling = self->spelling;
    size_t known = strlen(spelling->header);
    if (known && span_starts_with(line, spelling->header) &&
        (span_length(line) == known || known + 1 == sizeof spelling->header))
        return FAULT(self, "the header comes again");
    if (span_length(line) < 2 || *line.start != '#' || is_one_of(line.start[1], " \t#") ||
        !spelling->separator)
        return WEIR_OK;
    row cells;
    row_split_at(line, spelling->separator, &cells);
    if (cells.count != spelling->cells)
        return WEIR_OK;
    return FAULT(self, "'%.*s' may be an edge or a comment; quote the name, or put a blank after #",
                 SPAN_SHOWN(line));
}

static int parse_edge(const parser *self, span line)
{
    const dialect *spelling = self->spelling;
    parsed *out = self->out;
    if (dialect_has_names(spelling) && check_named_line(self, line))
        return WEIR_FAILED;
    row cells;
    span attributes = dialect_split(spelling, line, &cells);
    if (cells.count == 0)
        return WEIR_OK;
    if (cells.unclosed)
        return FAULT(self, "a quote is not closed; a cell cannot have several lines");
    const int columns[] = {spelling->source, spelling->target};
    for (size_t end = 0; end < 2; end++) {
        if (columns[end] >= cells.count)
            return FAULT(self, "an edge needs two ids%s", other_formats(spelling));
        if (parse_id(self, cells.cells[columns[end]], end, &out->ends[2 * out->edges + end]))
            return WEIR_FAILED;
    }
    double *weight = out->weights ? &out->weights[out->edges] : NULL;
    if (weight &&
        (spelling->weight_key[0] ? parse_attribute(self, attributes, weight)
                                 : parse_weight(self, row_cell(&cells, spelling->weight), weight)))
        return WEIR_FAILED;
    if (check_shape(self, &cells))
        return WEIR_FAILED;
    out->edges++;
    return add_reverse_if_undirected(self, row_cell(&cells, spelling->kind));
}

/* Lines of c are comments, and those of n describe a vertex. */
static int parse_dimacs(const parser *self, span line)
{
    span rest = line_content(line), letter;
    if (!list_next(&rest, &letter) || is_one_of(*letter.start, "cC") || span_is(letter, "n"))
        return WEIR_OK;
    const char expected[] = {self->spelling->letter, '\0'};
    if (!*expected)
        return parse_edge(self, line);
    if (!span_is(letter, expected))
        return FAULT(self, "an edge of this DIMACS file starts with '%s', not '%.*s'", expected,
                     SPAN_SHOWN(letter));
    return parse_edge(self, rest);
}

static int parse_neighbours(const parser *self, span line)
{
    bool named = dialect_has_names(self->spelling);
    bool (*next)(span *, span *) = named ? name_next : list_next;
    span rest = named ? named_content(line) : line_content(line), cell;
    parsed *out = self->out;
    uint64_t source = 0;
    size_t before = out->edges;
    if (!next(&rest, &cell))
        return WEIR_OK;
    if (parse_id(self, cell, false, &source))
        return WEIR_FAILED;
    for (; next(&rest, &cell); out->edges++) {
        out->ends[2 * out->edges] = source;
        if (parse_id(self, cell, true, &out->ends[2 * out->edges + 1]))
            return WEIR_FAILED;
    }
    if (out->edges == before && !buffer_append(&out->lone, &source, sizeof source))
        return FAULT(self, "out of memory");
    return WEIR_OK;
}

int parse_block(const dialect *spelling, span block, uint64_t first_line, parsed *out,
                weir_error *error)
{
    int (*parse_line)(const parser *, span) = spelling->format == FORMAT_ADJACENCY
                                                  ? parse_neighbours
                                              : spelling->format == FORMAT_DIMACS ? parse_dimacs
                                                                                  : parse_edge;
    for (parser self = {spelling, out, first_line, error};; self.line++) {
        size_t before = out->edges;
        block.start = quick_edges(spelling, block, out);
        self.line += out->edges - before;
        if (block.start == block.end)
            return WEIR_OK;
        const char *end = memchr(block.start, '\n', span_length(block));
        if (parse_line(&self, (span){block.start, end}))
            return WEIR_FAILED;
        block.start = end + 1;
    }
}
