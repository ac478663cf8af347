#include "results.h"

#include "load/numbering.h"
#include "memory.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS };

/* A radix sort that skips the digits in which all ids agree. */
static bool sort_by_id(result *results, size_t count, bool signed_ids)
{
    result *spare = allocate(count, sizeof *spare), *from = results, *to = spare;
    if (!spare)
        return false;
    uint64_t sign = (uint64_t)signed_ids << 63, differing = 0;
    for (size_t i = 0; i < count; i++)
        differing |= results[i].id ^ results[0].id;
    for (unsigned shift = 0; shift < 64; shift += DIGIT_BITS) {
        if ((differing >> shift) % DIGITS == 0)
            continue;
        uint32_t next[DIGITS] = {0};
        for (size_t i = 0; i < count; i++)
            next[((from[i].id ^ sign) >> shift) % DIGITS]++;
        counts_to_starts(next, DIGITS);
        for (size_t i = 0; i < count; i++)
            to[next[((from[i].id ^ sign) >> shift) % DIGITS]++] = from[i];
        result *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != results)
        memcpy(results, from, count * sizeof *results);
    free(spare);
    return true;
}

static int by_name(const void *left, const void *right, void *names)
{
    return strcmp(names_get(names, ((const result *)left)->id),
                  names_get(names, ((const result *)right)->id));
}

static void divide_by_sum(result *results, size_t count)
{
    long double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += results[i].value;
    for (size_t i = 0; i < count; i++)
        results[i].value /= (double)sum;
}

/* The results are sorted, so the first vertex with a value has the smallest id. */
static bool name_groups(result *results, size_t count)
{
    numbering groups = {0};
    uint64_t *names = allocate(count, sizeof *names);
    bool named = names;
    for (size_t i = 0; named && i < count; i++) {
        uint32_t known = groups.count, number;
        named = numbering_add(&groups, &results[i].group, 1, &number);
        if (named && number == known)
            names[number] = results[i].id;
        if (named)
            results[i].group = names[number];
    }
    numbering_clear(&groups);
    free(names);
    return named;
}

bool results_arrange(result *results, size_t count, const kernel *kernel, bool signed_ids,
                     const name_table *names)
{
    if (count && names->count)
        qsort_r(results, count, sizeof *results, by_name, (void *)names);
    else if (!sort_by_id(results, count, signed_ids))
        return false;
    if (kernel->print == PRINT_SHARES)
        divide_by_sum(results, count);
    return kernel->print != PRINT_GROUPS || name_groups(results, count);
}

static bool list_name(const name_table *names, uint64_t id, buffer *list)
{
    const char *name = names_get(names, id);
    return buffer_append(list, name, strlen(name) + 1);
}

bool results_list_names(const result *results, size_t count, const kernel *kernel,
                        const name_table *names, buffer *list)
{
    for (size_t i = 0; names->count && i < count; i++)
        if (!list_name(names, results[i].id, list) ||
            (kernel->print == PRINT_GROUPS && !list_name(names, results[i].group, list)))
            return false;
    return true;
}

static char *print_id(char *text, uint64_t id, bool signed_ids)
{
    if (signed_ids && id > INT64_MAX) {
        *text++ = '-';
        id = -id;
    }
    char digits[20], *end = digits + sizeof digits, *first = end;
    do
        *--first = (char)('0' + id % 10);
    while (id /= 10);
    return mempcpy(text, first, (size_t)(end - first));
}

/* Like "%.15g" but for the odd last digit, and five times as fast. Powers of ten are exact up to
 * 1e22, which sets the range. */
static char *print_rounded(char *text, double value)
{
    int exponent = (int)floor(log10(value));
    char digits[24];
    char *end = print_id(digits, (uint64_t)(value * pow(10, 14 - exponent) + 0.5), false);
    exponent += (int)(end - digits) - 15;
    int whole = exponent < 0 ? 1 : exponent + 1;
    while (end > digits + whole && end[-1] == '0')
        end--;
    if (exponent < 0 && exponent >= -4)
        return mempcpy(mempcpy(text, "0.000", (size_t)(1 - exponent)), digits,
                       (size_t)(end - digits));
    text = mempcpy(text, digits, (size_t)whole);
    if (end > digits + whole)
        text = mempcpy(stpcpy(text, "."), digits + whole, (size_t)(end - digits - whole));
    return exponent < 0 ? print_id(stpcpy(text, "e-0"), (uint64_t)-exponent, false) : text;
}

/* An exact value gets more than 15 digits only if it needs them to be read back. */
static char *print_value(char *text, double value, bool exact)
{
    if (value == INFINITY)
        return stpcpy(text, "Infinity");
    if (value >= 0 && value < 1e15 && value == floor(value))
        return print_id(text, (uint64_t)value, false);
    if (!exact && value > 1e-8 && value < 1e14)
        return print_rounded(text, value);
    int digits = 15, length;
    do
        length = sprintf(text, "%.*g", digits, value);
    while (exact && ++digits <= 17 && strtod(text, NULL) != value);
    return text + length;
}

static char *print_vertex(char *text, uint64_t id, bool signed_ids, const char **names)
{
    if (!*names)
        return print_id(text, id, signed_ids);
    char *end = stpcpy(text, *names);
    *names += end - text + 1;
    return end;
}

size_t results_print(const result *results, size_t count, const kernel *kernel, bool signed_ids,
                     const char *names, char *text)
{
    char *end = text;
    for (size_t i = 0; i < count; i++) {
        end = print_vertex(end, results[i].id, signed_ids, &names);
        *end++ = '\t';
        end = kernel->print == PRINT_GROUPS
                  ? print_vertex(end, results[i].group, signed_ids, &names)
                  : print_value(end, results[i].value, kernel->print == PRINT_EXACT);
        *end++ = '\n';
    }
    return (size_t)(end - text);
}
