#include "roles.h"

#include <ctype.h>
#include <string.h>

/* A name in lower case, with one space between words: "FromNodeID" gives "from node id". */
typedef struct words {
    char text[64];
} words;

static words split_words(span name)
{
    words split = {""};
    size_t length = 0;
    unsigned char before = ' ';
    for (const char *at = name.start; at < name.end && length + 2 < sizeof split.text; at++) {
        unsigned char c = (unsigned char)*at;
        if (isalnum(c) || c >= 0x80) {
            bool joined = (isalnum(before) || before >= 0x80) && !(islower(before) && isupper(c)) &&
                          !isdigit(before) == !isdigit(c);
            if (length && !joined)
                split.text[length++] = ' ';
            split.text[length++] = (char)tolower(c);
        }
        before = c;
    }
    return split;
}

static span whole(const char *text)
{
    return (span){text, text + strlen(text)};
}

/* Whether the text is made only of words like "node" and "id", with or without spaces. */
static bool says_vertex(span text)
{
    static const char *const fillers[] = {"node",    "vertex", "index", "idx",     "id",   "name",
                                          "number",  "no",     "user",  "protein", "gene", "ip",
                                          "address", "addr",   "host",  "s",       " ",    NULL};
    for (const char *const *filler = fillers; *filler && text.start < text.end;) {
        if (span_starts_with(text, *filler)) {
            text.start += strlen(*filler);
            filler = fillers;
        } else {
            filler++;
        }
    }
    return text.start == text.end;
}

/* ---- Sources and targets. */

static const struct pair {
    const char *ends[2];
    fit bare, with_id, with_other; /* by what else is in the name */
} pairs[] = {
    {{"source", "target"}, FIT_EXACT, FIT_WITH_ID, FIT_LOOSE},
    {{"src", "dst"}, FIT_EXACT, FIT_WITH_ID, FIT_LOOSE},
    {{"from", "to"}, FIT_EXACT, FIT_WITH_ID, FIT_LOOSE},
    {{"origin", "destination"}, FIT_EXACT, FIT_WITH_ID, FIT_LOOSE},
    {{"orig", "dest"}, FIT_EXACT, FIT_WITH_ID, FIT_LOOSE},
    {{"src", "tgt"}, FIT_EXACT, FIT_WITH_ID, FIT_LOOSE},
    {{"start", "end"}, FIT_NONE, FIT_WITH_ID, FIT_NONE}, /* alone, they are often times */
    {{"sender", "receiver"}, FIT_CUSTOM, FIT_CUSTOM, FIT_NONE},
    {{"u", "v"}, FIT_CUSTOM, FIT_CUSTOM, FIT_NONE},
    {{"i", "j"}, FIT_CUSTOM, FIT_CUSTOM, FIT_NONE},
    {{"row", "col"}, FIT_CUSTOM, FIT_NONE, FIT_NONE},
    {{"v 1", "v 2"}, FIT_CUSTOM, FIT_NONE, FIT_NONE},
    {{"1", "2"}, FIT_NONE, FIT_CUSTOM, FIT_NONE},
    {{"a", "b"}, FIT_NONE, FIT_CUSTOM, FIT_NONE},
};

typedef struct role {
    fit fit;
    const struct pair *pair;
    words rest; /* of the name */
    bool apart; /* the key is a word of its own, as it is not in "total" */
} role;

static role match_key(const words *name, const struct pair *pair, int end, bool in_front)
{
    const char *key = pair->ends[end];
    size_t length = strlen(name->text), key_length = strlen(key);
    role found = {.pair = pair};
    if (length < key_length ||
        memcmp(name->text + (in_front ? 0 : length - key_length), key, key_length) != 0)
        return found;
    span rest = {name->text + (in_front ? key_length : 0),
                 name->text + length - (in_front ? 0 : key_length)};
    memcpy(found.rest.text, rest.start, span_length(rest));
    found.apart = length == key_length || (in_front ? *rest.start : rest.end[-1]) == ' ';
    found.fit = length == key_length                                   ? pair->bare
                : says_vertex(rest) && (found.apart || key_length > 1) ? pair->with_id
                                                                       : pair->with_other;
    return found;
}

static role find_role(span name, int end)
{
    words split = split_words(name);
    role best = {0};
    for (const struct pair *pair = pairs; pair < pairs + sizeof pairs / sizeof *pairs; pair++) {
        for (int in_front = 1; in_front >= 0; in_front--) {
            role found = match_key(&split, pair, end, in_front);
            if (found.fit > best.fit)
                best = found;
        }
    }
    return best;
}

bool names_an_end(span name, bool source)
{
    return find_role(name, !source).fit >= FIT_WITH_ID;
}

static fit lesser(fit a, fit b)
{
    return a < b ? a : b;
}

/* 0 if the two do not go together. The worse name counts most, then the better, and then whether
 * they are alike. */
static int rate_pair(const role *source, const role *target)
{
    bool same_rest = strcmp(source->rest.text, target->rest.text) == 0;
    bool same_pair = source->pair == target->pair;
    fit worse = lesser(source->fit, target->fit);
    if (worse == FIT_NONE ||
        ((source->fit == FIT_CUSTOM || target->fit == FIT_CUSTOM) && !(same_pair && same_rest)))
        return 0;
    if (!same_rest && ((source->fit == FIT_LOOSE && !source->apart) ||
                       (target->fit == FIT_LOOSE && !target->apart)))
        return 0;
    return 100 * (int)worse + 10 * (int)(source->fit + target->fit - worse) + 2 * same_rest +
           same_pair;
}

named_ends find_named_ends(const row *names)
{
    role targets[MOST_CELLS];
    for (int column = 0; column < names->count; column++)
        targets[column] = find_role(names->cells[column], 1);
    named_ends best = {0};
    int best_rating = 0;
    for (int source = 0; source < names->count; source++) {
        role own = find_role(names->cells[source], 0);
        for (int target = 0; own.fit && target < names->count; target++) {
            int rating = source == target ? 0 : rate_pair(&own, &targets[target]);
            best.tied |= rating && rating == best_rating;
            if (rating > best_rating) {
                best_rating = rating;
                best = (named_ends){lesser(own.fit, targets[target].fit), source, target, false};
            }
        }
    }
    return best;
}

/* ---- Other columns. */

static bool has_word(span name, const char *wanted)
{
    words split = split_words(name);
    span rest = whole(split.text), word;
    while (name_next(&rest, &word))
        if (span_is_any(word, wanted))
            return true;
    return false;
}

int rate_weight_name(span name)
{
    static const char *const best_last[] = {"cost costs", "dist distance distances",
                                            "length lengths len", "weight weights"};
    words split = split_words(name);
    int best = span_is_any(name, "w wt") ||
               has_word(name, "km mi miles m meters metres distkm time minutes min seconds hours "
                              "duration latency delay price value score strength");
    for (int i = 0; i < (int)(sizeof best_last / sizeof *best_last); i++) {
        if (span_is_any(whole(split.text), best_last[i]))
            return EXACT_WEIGHT_NAME + i;
        if (has_word(name, best_last[i]))
            best = 2 + i;
    }
    return best;
}

bool names_row_numbers(span name)
{
    return span_length(name) == 0 || span_starts_with(name, "Unnamed: ") ||
           span_is_any(name, "...1 row.names rownames rowname rowid");
}

bool may_name_row_numbers(span name)
{
    return span_is_any(name, "x n # edge edgeid eid fid objectid") ||
           (has_word(name, "id index idx row no nr key number line") &&
            !has_word(name, "node vertex"));
}

bool names_a_time(span name)
{
    return has_word(name, "time timestamp ts date datetime day year");
}

bool names_no_weight(span name)
{
    return names_row_numbers(name) ||
           has_word(name, "id osmid key index timestamp ts date year type label class port");
}
