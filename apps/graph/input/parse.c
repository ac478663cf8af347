#include "parse.h"

#include <endian.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* ---- Any line. */

static int bad_id(span cell, uint64_t line, weir_error *error)
{
    return line_fault(error, line, "'%.*s' is not an id, which is an integer of up to 64 bits",
                      SPAN_SHOWN(cell));
}

static int parse_weight(const dialect *spelling, const row *cells, uint64_t line, double *weight,
                        weir_error *error)
{
    if (spelling->weight >= cells->count)
        return line_fault(error, line, "the edge has no weight");
    span cell = cells->cells[spelling->weight];
    if (!read_weight(cell, weight))
        return line_fault(error, line, "the weight '%.*s' is not a number", SPAN_SHOWN(cell));
    if (*weight < 0)
        return line_fault(error, line, "the weight %.*s is negative, so it is not a length",
                          SPAN_SHOWN(cell));
    return WEIR_OK;
}

static bool is_in_range(const dialect *spelling, uint64_t id)
{
    return spelling->format != FORMAT_MATRIX || id - 1 < spelling->vertices;
}

static int parse_edge(const dialect *spelling, span content, uint64_t line, parsed *out,
                      weir_error *error)
{
    static const char hint[] = "for adjacency lists, add --format adjacency";
    row cells;
    row_split(content, &cells);
    if (cells.count == 0)
        return WEIR_OK;
    const int columns[] = {spelling->source, spelling->target};
    for (size_t end = 0; end < 2; end++) {
        uint64_t *id = &out->ends[2 * out->edges + end];
        if (columns[end] >= cells.count)
            return line_fault(error, line, "an edge needs two ids; %s", hint);
        if (!read_id(cells.cells[columns[end]], id, &out->range))
            return bad_id(cells.cells[columns[end]], line, error);
        if (!is_in_range(spelling, *id))
            return line_fault(error, line,
                              "%.*s is outside the matrix, which runs from 1 to %" PRIu64,
                              SPAN_SHOWN(cells.cells[columns[end]]), spelling->vertices);
    }
    if (out->weights && parse_weight(spelling, &cells, line, &out->weights[out->edges], error))
        return WEIR_FAILED;
    if (cells.numbers != spelling->numbers && !spelling->named_columns)
        return line_fault(error, line, "%d numbers, but line %" PRIu64 " has %d; %s", cells.numbers,
                          spelling->model_line, spelling->numbers, hint);
    out->edges++;
    return WEIR_OK;
}

static int parse_neighbours(span content, uint64_t line, parsed *out, weir_error *error)
{
    span cell;
    uint64_t source;
    size_t before = out->edges;
    if (!list_next(&content, &cell))
        return WEIR_OK;
    if (!read_id(cell, &source, &out->range))
        return bad_id(cell, line, error);
    for (; list_next(&content, &cell); out->edges++) {
        out->ends[2 * out->edges] = source;
        if (!read_id(cell, &out->ends[2 * out->edges + 1], &out->range))
            return bad_id(cell, line, error);
    }
    if (out->edges == before && !buffer_append(&out->lone, &source, sizeof source))
        return line_fault(error, line, "out of memory");
    return WEIR_OK;
}

/* ---- The usual line: "ID ID" or "ID ID WEIGHT", with one plain separator and short numbers.
 * These functions give up on anything else, by returning NULL. */

static const uint64_t POWERS_OF_TEN[] = {1,      10,      100,      1000,     10000,
                                         100000, 1000000, 10000000, 100000000};

/* Appends up to eight digits to `*value` at once, with no branch on how many there are. */
static inline unsigned take_digits(const char *at, uint64_t *value)
{
    const uint64_t each = 0x0101010101010101U;
    uint64_t word;
    memcpy(&word, at, sizeof word);
    word = le64toh(word) ^ each * '0';
    uint64_t others = (word | (word + each * (0x80 - 10))) & each * 0x80;
    unsigned count = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
    if (count == 0)
        return 0;
    word <<= 64 - 8 * count;
    word = (word * (10 << 8 | 1)) >> 8 & 0x00ff00ff00ff00ffU;
    word = (word * (100 << 16 | 1)) >> 16 & 0x0000ffff0000ffffU;
    word = (word * ((uint64_t)10000 << 32 | 1)) >> 32;
    *value = *value * POWERS_OF_TEN[count] + word;
    return count;
}

static inline const char *skip_digits(const char *at, uint64_t *value)
{
    for (unsigned count = 8; count == 8; at += count)
        count = take_digits(at, value);
    return at;
}

static inline const char *quick_id(const char *start, uint64_t *id)
{
    uint64_t value = 0;
    const char *end = start + take_digits(start, &value);
    if (end == start + 8)
        end = skip_digits(end, &value);
    *id = value;
    return end > start && end - start <= 19 && value <= INT64_MAX ? end : NULL;
}

static inline const char *quick_weight(const char *start, bool wanted, double *weight)
{
    uint64_t digits = 0;
    const char *point = skip_digits(start, &digits);
    const char *end = *point == '.' ? skip_digits(point + 1, &digits) : point;
    size_t decimals = end > point ? (size_t)(end - point - 1) : 0;
    if (point == start || *end != '\n')
        return NULL;
    if (!wanted)
        return end;
    if (end - start > 15 || decimals > 8)
        return read_weight((span){start, end}, weight) ? end : NULL;
    /* Both numbers are exact, so their quotient is correctly rounded. */
    *weight = (double)digits / (double)POWERS_OF_TEN[decimals];
    return end;
}

static inline bool is_plain_separator(char c)
{
    return c == '\t' || c == ' ' || c == ',' || c == ';';
}

static inline const char *quick_edge(const char *at, bool third, uint64_t *ends, double *weight)
{
    if (!(at = quick_id(at, &ends[0])))
        return NULL;
    char separator = *at;
    if (!is_plain_separator(separator))
        return NULL;
    at = quick_id(at + 1 + (at[1] == ' '), &ends[1]);
    if (at && third)
        at = *at == separator ? quick_weight(at + 1 + (at[1] == ' '), weight, weight) : NULL;
    return at && *at == '\n' ? at + 1 : NULL;
}

#ifdef __SSE2__
/* The commonest line of all is two ids in 16 bytes. Both ends are found at once, so the next line
 * can start before this one's digits are added up. */
static inline const char *quick_pair(const char *at, uint64_t *ends)
{
    __m128i bytes = _mm_loadu_si128((const __m128i *)at);
    __m128i digits =
        _mm_cmplt_epi8(_mm_add_epi8(bytes, _mm_set1_epi8(0x80 - '0')), _mm_set1_epi8(-128 + 10));
    unsigned others = ~(unsigned)_mm_movemask_epi8(digits);
    unsigned first = (unsigned)__builtin_ctz(others),
             end = (unsigned)__builtin_ctz(others & (others - 1));
    unsigned second = end - first - 1;
    if (first - 1 >= 8 || second - 1 >= 8 || at[end] != '\n' || !is_plain_separator(at[first]))
        return NULL;
    uint64_t a, b;
    memcpy(&a, at, sizeof a);
    memcpy(&b, at + first + 1, sizeof b);
    __m128i both =
        _mm_set_epi64x((int64_t)(b << (64 - 8 * second)), (int64_t)(a << (64 - 8 * first)));
    both = _mm_and_si128(both, _mm_set1_epi8(0x0f));
    both = _mm_srli_epi16(_mm_mullo_epi16(both, _mm_set1_epi16(10 << 8 | 1)), 8);
    both = _mm_madd_epi16(both, _mm_set1_epi32(1 << 16 | 100));
    both = _mm_add_epi64(_mm_mul_epu32(both, _mm_set1_epi32(10000)), _mm_srli_epi64(both, 32));
    _mm_storeu_si128((__m128i *)ends, both);
    return at + end + 1;
}
#else
static inline const char *quick_pair(const char *at, uint64_t *ends)
{
    return quick_edge(at, false, ends, NULL);
}
#endif

/* Parses lines for as long as they are usual, and returns where it stopped. */
static const char *quick_edges(const dialect *spelling, span block, parsed *out)
{
    const dialect usual = *spelling;
    bool third = usual.numbers == 3;
    if (usual.format == FORMAT_ADJACENCY || usual.source != 0 || usual.target != 1 ||
        (usual.numbers != 2 && !third) || (out->weights && (usual.weight != 2 || !third)))
        return block.start;
    size_t count = out->edges;
    uint64_t *all_ends = out->ends;
    double *weights = out->weights;
    for (; block.start < block.end; count++) {
        uint64_t *ends = &all_ends[2 * count];
        const char *next = third ? NULL : quick_pair(block.start, ends);
        if (!next)
            next = quick_edge(block.start, third, ends, weights ? &weights[count] : NULL);
        if (!next || !is_in_range(&usual, ends[0]) || !is_in_range(&usual, ends[1]))
            break;
        block.start = next;
    }
    out->edges = count;
    return block.start;
}

int parse_block(const dialect *spelling, span block, uint64_t first_line, parsed *out,
                weir_error *error)
{
    for (uint64_t line = first_line;; line++) {
        size_t before = out->edges;
        block.start = quick_edges(spelling, block, out);
        line += out->edges - before;
        if (block.start == block.end)
            return WEIR_OK;
        const char *end = memchr(block.start, '\n', (size_t)(block.end - block.start));
        span content = line_content((span){block.start, end});
        int status = spelling->format == FORMAT_ADJACENCY
                         ? parse_neighbours(content, line, out, error)
                         : parse_edge(spelling, content, line, out, error);
        if (status)
            return status;
        block.start = end + 1;
    }
}
