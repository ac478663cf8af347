#include "base/suggest.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST = 96 };

static bool same_letter(char a, char b)
{
    bool letter = (a | ' ') >= 'a' && (a | ' ') <= 'z';
    return a == b || (letter && (a | ' ') == (b | ' '));
}

static int least(int a, int b)
{
    return a < b ? a : b;
}

/* Insertions, deletions, replacements and swaps of neighbours. Case is free. */
static int edit_distance(const char *a, int a_length, const char *b, int b_length)
{
    int rows[3][LONGEST + 1] = {{0}};
    for (int j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (int i = 1; i <= a_length; i++) {
        int *row = rows[i % 3], *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (int j = 1; j <= b_length; j++) {
            row[j] = least(least(row[j - 1], above[j]) + 1,
                           above[j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                row[j] = least(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void base_suggest_offer(base_suggestion *suggestion, const char *known)
{
    size_t typed_length = strlen(suggestion->typed), known_length = strlen(known);
    if (typed_length > LONGEST || known_length > LONGEST)
        return;
    int distance = edit_distance(suggestion->typed, (int)typed_length, known, (int)known_length);
    size_t longer = typed_length > known_length ? typed_length : known_length;
    int allowed = longer < 2 ? 0 : longer < 7 ? 1 : 2;
    if (distance <= allowed && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = known;
        suggestion->distance = distance;
    }
}

const char *base_suggest(const char *typed, const char *const *known)
{
    base_suggestion suggestion = {.typed = typed};
    for (; *known; known++)
        base_suggest_offer(&suggestion, *known);
    return suggestion.best;
}

base_hint base_did_you_mean(const char *best)
{
    base_hint hint = {""};
    if (best)
        snprintf(hint.text, sizeof hint.text, "; did you mean \"%.*s\"?", LONGEST, best);
    return hint;
}
