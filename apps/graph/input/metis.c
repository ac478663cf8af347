#include "metis.h"

#include "numbers.h"

#include <string.h>

/* After this many lines of one width, a file is a list unless its header describes them. */
enum { REGULAR_LINES = 4096, MOST_VERTEX_WEIGHTS = 64 };

bool has_metis_name(const char *path)
{
    span name = {path, path + strlen(path)};
    if (span_length(name) > 3 && strcmp(name.end - 3, ".gz") == 0)
        name.end -= 3;
    const char *dot = memrchr(name.start, '.', span_length(name));
    return dot && span_is_any((span){dot, name.end}, ".graph .metis .mgraph .chaco");
}

/* VERTICES EDGES [FORMAT [WEIGHTS]] */
static bool read_header(metis_probe *self, span content)
{
    row cells;
    row_split_at(content, ' ', &cells);
    uint64_t values[4] = {0};
    for (int i = 0; i < cells.count; i++)
        if (i == 4 || !read_count(cells.cells[i], &values[i]))
            return false;
    uint64_t digits = values[2];
    if (cells.count < 2 || values[0] > UINT32_MAX || values[1] > UINT32_MAX || digits > 111 ||
        digits % 10 > 1 || digits / 10 % 10 > 1 || values[3] > MOST_VERTEX_WEIGHTS)
        return false;
    self->header_width = cells.count;
    self->vertices = values[0];
    self->edges = values[1];
    self->vertex_numbers = (int)(digits / 100 + digits / 10 % 10 * (values[3] ? values[3] : 1));
    self->edge_weights = digits % 10;
    return true;
}

static uint64_t promised_numbers(const metis_probe *self)
{
    return self->vertices * (uint64_t)self->vertex_numbers +
           2 * self->edges * (1 + self->edge_weights);
}

bool metis_probe_adds_up(const metis_probe *self)
{
    return self->edges > 0 && self->numbers == promised_numbers(self);
}

void metis_probe_line(metis_probe *self, span line)
{
    const char *at = line.start;
    uint64_t width = 0;
    for (bool blank = true; at < line.end && *at != '%' && *at != '#'; at++) {
        bool was_blank = blank;
        blank = *at == ' ' || *at == '\t';
        width += was_blank && !blank;
        self->ruled_out |= !blank && !is_digit(*at) && !is_one_of(*at, ".eE+-");
    }
    if (!self->header_width) {
        self->ruled_out |= width > 0 && !read_header(self, (span){line.start, at});
        return;
    }
    self->lines += width > 0 || at == line.end;
    if (width == 0)
        return;
    self->width = self->filled++ ? self->width : width;
    self->ragged |= width != self->width;
    self->numbers += width;
    self->ruled_out |= self->filled > self->vertices ||
                       (self->filled == REGULAR_LINES && !self->ragged && !self->named &&
                        self->width * self->vertices != promised_numbers(self));
}
