#include "input.h"

#include "metis.h"

#include <stdio.h>
#include <string.h>
#include <weir/mapper.h>

enum { MOST_HELD = 1 << 30, PIECE_BYTES = 64 << 10 };

int name_fault(const char *name, weir_error *error)
{
    weir_error cause = *error;
    int room = (int)sizeof error->message;
    int used = snprintf(error->message, (size_t)room, "%.*s: ", room / 2, name);
    snprintf(error->message + used, (size_t)(room - used), "%.*s", room - used - 1, cause.message);
    return WEIR_FAILED;
}

static int fail(const input *self, const char *cause, weir_error *error)
{
    snprintf(error->message, sizeof error->message, "%s", cause);
    return name_fault(self->name, error);
}

/* ---- Holding the start of the file. */

static bool may_be_metis(const input_options *options)
{
    return options->format != FORMAT_EDGES && !options->columns && options->ids <= IDS_NUMBERS &&
           options->counts == ANSWER_AUTO && options->header == ANSWER_AUTO;
}

/* Holds the lines that learn_list looks at, and the whole file if it may be METIS. */
static int hold(input *self, bool is_metis, metis_probe *probe, weir_error *error)
{
    size_t lines_seen = 0, bytes_seen = 0;
    while (is_metis || !probe->ruled_out || (lines_seen < HEAD_LINES && bytes_seen < HEAD_BYTES)) {
        char *text;
        size_t length, count;
        int status = weir_text_lines(self->text, &text, &length, &count, error);
        self->ended = status == WEIR_END;
        if (status)
            return self->ended ? WEIR_OK : status;
        numbered_line rest = {{text, text + length}, 0}, line;
        while (!is_metis && next_line(&rest, &line)) {
            lines_seen += lines_seen < HEAD_LINES && has_content(line.text);
            bytes_seen += lines_seen ? span_length(line.text) + 1 : 0;
            if (!probe->ruled_out)
                metis_probe_line(probe, line.text);
        }
        if (self->held.size + length > MOST_HELD) {
            if (is_metis || lines_seen == 0 || (probe->ragged && !probe->ruled_out))
                return fail(
                    self, "more than the limit of 1 GiB for a METIS graph, or for opening comments",
                    error);
            probe->ruled_out = true;
        }
        if (!buffer_append(&self->held, text, length))
            return fail(self, "out of memory", error);
    }
    return WEIR_OK;
}

/* ---- METIS. */

static int add_edge(void *context, uint32_t from, uint32_t to, double weight)
{
    input *self = context;
    const uint64_t ends[] = {from + 1, to + 1};
    bool added = buffer_append(&self->ends, ends, sizeof ends) &&
                 (!dialect_has_weights(&self->learnt.spelling) ||
                  buffer_append(&self->weights, &weight, sizeof weight));
    return added ? WEIR_OK : fail(self, "out of memory", self->learnt.error);
}

/* The probe has seen the header, if there is a good one. */
static int read_metis(input *self, const metis_probe *probe, weir_error *error)
{
    dialect *spelling = &self->learnt.spelling, unchanged = *spelling;
    size_t vertices;
    spelling->weight = probe->edge_weights ? 2 : NO_COLUMN;
    if (weir_metis_parse(self->name, self->held.data, &vertices, add_edge, self, error)) {
        *spelling = unchanged;
        return WEIR_FAILED;
    }
    spelling->format = FORMAT_METIS;
    spelling->symmetric = true;
    spelling->vertices = vertices;
    spelling->entries = self->ends.size / (2 * sizeof(uint64_t));
    if (self->learnt.options->format != FORMAT_METIS)
        lesson_note(&self->learnt, "read as METIS, undirected (see --format)");
    if (probe->edge_weights && !spelling->wants_weights)
        lesson_note(&self->learnt, "ignored the weights");
    self->learnt.body.text.start = self->learnt.body.text.end;
    return WEIR_OK;
}

/* Returns WEIR_END if the file is a list after all. */
static int try_metis(input *self, const metis_probe *probe, weir_error *error)
{
    bool adjacency = self->learnt.options->format == FORMAT_ADJACENCY;
    bool complete = probe->named || probe->lines >= probe->vertices;
    bool no_edge_list = !adjacency && (probe->ragged || probe->width == 1);
    bool adds_up = metis_probe_adds_up(probe) ||
                   (probe->named && probe->filled == 0 && probe->lines >= probe->vertices);
    if (!no_edge_list && !(adds_up && (complete || !adjacency)))
        return WEIR_END;
    if (read_metis(self, probe, error)) {
        if (!no_edge_list || !complete || probe->filled < 2)
            return WEIR_END;
        size_t used = strlen(error->message);
        snprintf(error->message + used, sizeof error->message - used,
                 " (read as METIS, which it looks like; see --format)");
        return WEIR_FAILED;
    }
    if (!no_edge_list && !adjacency && !probe->named &&
        probe->width == (uint64_t)probe->header_width)
        return fail(self,
                    "is both a METIS graph and an edge list; add --format metis or --format edges",
                    error);
    return WEIR_OK;
}

/* ---- Any file. */

int input_start(input *self, const input_options *options, weir_error *error)
{
    bool is_metis = options->format == FORMAT_METIS;
    metis_probe probe = {.named = has_metis_name(self->name), .ruled_out = !may_be_metis(options)};
    if (hold(self, is_metis, &probe, error))
        return WEIR_FAILED;
    if (!buffer_append(&self->held, "", 1))
        return fail(self, "out of memory", error);
    const char *text = self->held.data;
    lesson_start(&self->learnt, options, (span){text, text + self->held.size - 1}, error);
    if (is_metis) {
        numbered_line rest = self->learnt.body, line;
        while (!probe.header_width && next_line(&rest, &line))
            metis_probe_line(&probe, line.text);
        return read_metis(self, &probe, error);
    }
    int status = !probe.ruled_out && probe.header_width ? try_metis(self, &probe, error) : WEIR_END;
    if (status != WEIR_END)
        return status;
    status = learn_declared(&self->learnt);
    if (status == WEIR_END)
        status = learn_list(&self->learnt);
    return status ? name_fault(self->name, error) : WEIR_OK;
}

int input_next(input *self, piece *next, weir_error *error)
{
    numbered_line *rest = &self->learnt.body, line;
    *next = (piece){.lines = rest->text, .first = rest->number};
    if (rest->text.start < rest->text.end) {
        while (rest->text.start - next->lines.start < PIECE_BYTES && next_line(rest, &line))
            next->count++;
        next->lines.end = rest->text.start;
        return WEIR_OK;
    }
    char *text;
    size_t length, count;
    int status =
        self->ended ? WEIR_END : weir_text_lines(self->text, &text, &length, &count, error);
    if (status == WEIR_OK) {
        next->lines = (span){text, text + length};
        rest->number += next->count = count;
    }
    return status;
}

void input_clear(input *self)
{
    buffer_clear(&self->held);
    buffer_clear(&self->ends);
    buffer_clear(&self->weights);
}
