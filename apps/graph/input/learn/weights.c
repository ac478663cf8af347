/* Where an edge list has its weights, and how it writes them. */
#include "head.h"

#include "../attributes.h"
#include "roles.h"

#include <stdio.h>

static int unclear(const head *self, span one, span other)
{
    return line_fault(
        self->lesson->error,
        self->header_line ? self->header_line : self->lesson->spelling.model_line,
        "the weight may be '%.*s' or '%.*s'; choose with --columns SOURCE,TARGET,WEIGHT",
        SPAN_SHOWN(one), SPAN_SHOWN(other));
}

static bool is_weight(span cell)
{
    return looks_like_number(cell) || is_special_number(cell);
}

/* By its name; or else a column of numbers after the ids that could be a weight. Of several that
 * are as good, only one that comes straight after the ids is taken. */
static int choose_column(head *self)
{
    dialect *spelling = &self->lesson->spelling;
    const row *names = &self->names;
    int after_ids = (spelling->source > spelling->target ? spelling->source : spelling->target) + 1;
    if (names->count == 0) {
        bool present = after_ids < spelling->cells && !self->no_lengths;
        if (present && (spelling->wants_weights || most_cells(self, after_ids, is_weight)))
            spelling->weight = after_ids;
        return WEIR_OK;
    }
    int best = 0, rival = NO_COLUMN;
    for (int column = 0; column < names->count || column < spelling->cells; column++) {
        span name = row_cell(names, column);
        int rating = 2 * rate_weight_name(name);
        if (column == spelling->source || column == spelling->target)
            continue;
        if (rating < 2 * EXACT_WEIGHT_NAME && !most_cells(self, column, is_weight))
            continue;
        if (rating == 2 && column < after_ids && names_a_time(name)) /* as in time,from,to */
            continue;
        if (rating == 0)
            rating = column >= after_ids && (column >= names->count || !names_no_weight(name));
        rival = rating > best ? NO_COLUMN : rating && rating == best ? column : rival;
        if (rating > best) {
            best = rating;
            spelling->weight = column;
        }
    }
    if (rival != NO_COLUMN && spelling->wants_weights && spelling->weight != after_ids)
        return unclear(self, row_cell(names, spelling->weight), row_cell(names, rival));
    return WEIR_OK;
}

/* NetworkX means "weight". Another attribute is taken only if no edge at hand has that. */
static void choose_attribute(head *self)
{
    dialect *spelling = &self->lesson->spelling;
    span best = {0}, key, value;
    int best_rating = 0;
    row cells;
    for (int i = self->first; i < self->count; i++) {
        for (span rest = head_split(self, i, &cells); attributes_next(&rest, &key, &value);) {
            int rating = span_length(key) < sizeof spelling->weight_key ? rate_weight_name(key) : 0;
            if (rating > best_rating) {
                best_rating = rating;
                best = key;
            }
        }
    }
    if (best_rating)
        snprintf(spelling->weight_key, sizeof spelling->weight_key, "%.*s", (int)span_length(best),
                 best.start);
    else
        snprintf(spelling->weight_key, sizeof spelling->weight_key, "weight");
    if (spelling->wants_weights)
        lesson_note(self->lesson,
                    "an edge weighs its attribute '%s', or 1 without it (see --columns)",
                    spelling->weight_key);
    else if (best_rating)
        lesson_note(self->lesson, "ignored the weights in the attribute '%s'",
                    spelling->weight_key);
}

/* What the weights at hand look like. */
typedef struct survey {
    bool shown[3];          /* by decimal_mark */
    bool whole, semicolons; /* one is a plain integer; they separate the cells */
    numbered_line open[2];  /* the first like 1.250, and the first like 1,250 */
} survey;

static survey survey_weights(const head *self)
{
    survey found = {0};
    row cells;
    for (int i = self->count - 1; i >= self->first; i--) {
        head_split(self, i, &cells);
        span cell = line_content(row_cell(&cells, self->lesson->spelling.weight));
        decimal_mark mark = shown_decimal_mark(cell);
        bool comma = count_separators(cell, ',');
        found.shown[mark] = true;
        found.semicolons = count_separators(self->lines[i].text, ';') > 1;
        if (mark != DECIMAL_UNKNOWN || !is_number(cell))
            continue;
        if (comma || count_separators(cell, '.'))
            found.open[comma] = (numbered_line){cell, self->lines[i].number};
        else
            found.whole = true;
    }
    return found;
}

/* Other weights may prove what "1,250" is. Where none does, semicolons speak for a decimal comma,
 * unless weights like 900 stand beside it. */
static int learn_decimal_mark(head *self)
{
    dialect *spelling = &self->lesson->spelling;
    survey found = survey_weights(self);
    numbered_line open = found.open[found.open[1].number > 0];
    if (found.shown[DECIMAL_POINT] != found.shown[DECIMAL_COMMA])
        spelling->decimal = found.shown[DECIMAL_POINT] ? DECIMAL_POINT : DECIMAL_COMMA;
    else if (found.semicolons && !found.shown[DECIMAL_POINT] && open.number && found.whole)
        return line_fault(self->lesson->error, open.number,
                          "the weight '%.*s' may have a fraction or thousands; name the file's "
                          "decimal mark with --decimal point or --decimal comma",
                          SPAN_SHOWN(open.text));
    else if (found.semicolons && !found.shown[DECIMAL_POINT] && found.open[1].number &&
             !found.open[0].number)
        spelling->decimal = DECIMAL_COMMA;
    if (spelling->decimal == DECIMAL_COMMA)
        lesson_note(self->lesson, "weights have a decimal comma (see --decimal)");
    else if (spelling->decimal == DECIMAL_POINT && found.open[1].number)
        lesson_note(self->lesson, "commas in weights group thousands (see --decimal)");
    return WEIR_OK;
}

int learn_weights(head *self, bool chosen)
{
    dialect *spelling = &self->lesson->spelling;
    if (!chosen && choose_column(self))
        return WEIR_FAILED;
    if (!chosen && spelling->attributes && spelling->weight == NO_COLUMN)
        choose_attribute(self);
    bool open = spelling->wants_weights && spelling->weight != NO_COLUMN &&
                spelling->decimal == DECIMAL_UNKNOWN;
    return open ? learn_decimal_mark(self) : WEIR_OK;
}
