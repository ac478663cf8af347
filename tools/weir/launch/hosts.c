#include "tools/weir/launch/hosts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The first rank on this host that is silent, or -1. */
static int find_silent(const struct attempt *attempt, const char *host)
{
    for (int i = 0; i < attempt->count; i++)
        if (attempt->ranks[i].is_silent && strcmp(attempt->ranks[i].host, host) == 0)
            return i;
    return -1;
}

/* Whether they are equal, or one is the other with a domain. */
static bool is_same_name(const char *one, const char *other)
{
    while (*one && *one == *other)
        one++, other++;
    return (!*one && (!*other || *other == '.')) || (!*other && *one == '.');
}

/* A host calls itself by its own name, but may have been given by an alias or an address. Then its
 * place in the list tells: mpirun fills one host after another, in the order of first mention. */
static const char *own_name(const struct attempt *attempt, char *const *names, int index)
{
    for (int i = 0; i < attempt->count; i++)
        if (is_same_name(names[index], attempt->ranks[i].host))
            return attempt->ranks[i].host;
    int first = 0, rank = 0;
    while (strcmp(names[first], names[index]) != 0)
        first++;
    for (int i = 0; i < attempt->count; i++) {
        int mention = 0;
        while (mention < first && strcmp(names[mention], names[i]) != 0)
            mention++;
        rank += mention < first;
    }
    return attempt->ranks[rank].host;
}

static char *finish_list(FILE *list, char **text)
{
    if (list && fclose(list) == 0)
        return *text;
    free(*text);
    return NULL;
}

char *hosts_remaining(const char *given, const struct attempt *attempt, int64_t *count)
{
    char *text = NULL, *copy = strdup(given ? given : ""), *rest = copy;
    char **names = calloc(attempt->count, sizeof *names);
    size_t size;
    FILE *list = copy && names ? open_memstream(&text, &size) : NULL;
    for (int i = 0; list && i < attempt->count; i++)
        names[i] = given ? strsep(&rest, ",") : attempt->ranks[i].host;
    *count = 0;
    for (int i = 0; list && i < attempt->count; i++)
        if (find_silent(attempt, own_name(attempt, names, i)) < 0)
            fprintf(list, "%s%s", (*count)++ ? "," : "", names[i]);
    free(names);
    free(copy);
    return finish_list(list, &text);
}

char *hosts_silent(const struct attempt *attempt)
{
    char *text = NULL;
    size_t size;
    FILE *list = open_memstream(&text, &size);
    for (int i = 0, count = 0; list && i < attempt->count; i++)
        if (attempt->ranks[i].is_silent && find_silent(attempt, attempt->ranks[i].host) == i)
            fprintf(list, "%s%s", count++ ? ", " : "", attempt->ranks[i].host);
    return finish_list(list, &text);
}
