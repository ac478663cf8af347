/* The usual line: "ID ID", "ID ID WEIGHT" or another row of short numbers, with one plain
 * separator. These functions give up on anything else, by returning NULL. */
#include "quick.h"

#include <endian.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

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
    if (point == start)
        return NULL;
    if (!wanted)
        return end;
    if (end - start > 15 || decimals > 8)
        return read_weight((span){start, end}, DECIMAL_POINT, weight) == WEIGHT_READ ? end : NULL;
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

/* The columns may be in any order, as after the row numbers of pandas. */
static const char *quick_row(const dialect *spelling, const char *at, uint64_t *ends,
                             double *weight)
{
    char separator = spelling->separator;
    for (int column = 0;; column++) {
        if (column == spelling->source || column == spelling->target)
            at = quick_id(at, &ends[column == spelling->target]);
        else
            at = quick_weight(at, weight && column == spelling->weight, weight);
        if (!at || column + 1 == spelling->cells)
            return at && *at == '\n' ? at + 1 : NULL;
        if (!separator && is_plain_separator(*at))
            separator = *at;
        if (!separator || *at++ != separator)
            return NULL;
    }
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

static bool has_only_numbers(const dialect *spelling, bool weighted)
{
    return spelling->format != FORMAT_ADJACENCY && !dialect_has_names(spelling) &&
           spelling->kind == NO_COLUMN && !spelling->attributes &&
           (!weighted || spelling->decimal != DECIMAL_COMMA);
}

static bool has_usual_lines(const dialect *spelling, bool weighted)
{
    return spelling->source == 0 && spelling->target == 1 &&
           (spelling->numbers == 2 || spelling->numbers == 3) &&
           (!weighted || (spelling->weight == 2 && spelling->numbers == 3));
}

/* Whether each role has a column of its own in every row, and no column lacks a name. */
static bool has_whole_rows(const dialect *spelling, bool weighted)
{
    int source = spelling->source, target = spelling->target, weight = spelling->weight;
    int cells = spelling->cells;
    return spelling->format == FORMAT_EDGES && cells == spelling->numbers &&
           (!spelling->header_cells || cells <= spelling->header_cells) && source < cells &&
           target < cells && source != target &&
           (!weighted || (weight >= 0 && weight < cells && weight != source && weight != target));
}

static const char *quick_rows(const dialect *spelling, span block, parsed *out)
{
    for (; block.start < block.end; out->edges++) {
        const char *next = quick_row(spelling, block.start, &out->ends[2 * out->edges],
                                     out->weights ? &out->weights[out->edges] : NULL);
        if (!next)
            break;
        block.start = next;
    }
    return block.start;
}

const char *quick_edges(const dialect *spelling, span block, parsed *out)
{
    if (!has_only_numbers(spelling, out->weights))
        return block.start;
    if (!has_usual_lines(spelling, out->weights))
        return has_whole_rows(spelling, out->weights) ? quick_rows(spelling, block, out)
                                                      : block.start;
    const bool third = spelling->numbers == 3, bounded = dialect_is_declared(spelling);
    const char letter = spelling->letter;
    const uint64_t vertices = spelling->vertices;
    size_t count = out->edges;
    uint64_t *all_ends = out->ends;
    double *weights = out->weights;
    for (; block.start < block.end; count++) {
        uint64_t *ends = &all_ends[2 * count];
        const char *next = third || letter ? NULL : quick_pair(block.start, ends);
        if (!next && (!letter || (block.start[0] == letter && block.start[1] == ' ')))
            next = quick_edge(block.start + (letter ? 2 : 0), third, ends,
                              weights ? &weights[count] : NULL);
        if (!next || (bounded && (ends[0] - 1 >= vertices || ends[1] - 1 >= vertices)))
            break;
        block.start = next;
    }
    out->edges = count;
    return block.start;
}
