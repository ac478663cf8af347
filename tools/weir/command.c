#include "tools/weir/command.h"

#include "base/error.h"
#include "base/suggest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

static void refuse_option(const char *word, const struct option *options, weir_error *error)
{
    char name[64];
    const char *bare = word + strspn(word, "-");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(bare, "="), bare);
    base_suggestion suggestion = {.typed = name};
    for (; options->name; options++)
        base_suggest_offer(&suggestion, options->name);
    if (!suggestion.best)
        base_usage(error, "unknown option %s", word);
    else if (strcmp(suggestion.best, name) == 0 && strchr(word, '='))
        base_usage(error, "--%s takes no value", name);
    else
        base_usage(error, "unknown option %s; did you mean --%s?", word, suggestion.best);
}

int command_next_option(int argc, char **argv, const struct option *options, weir_error *error)
{
    char letters[128] = ":", *end = letters + 1;
    for (const struct option *option = options; option->name; option++) {
        if (option->val < 128 && isalpha(option->val)) {
            *end++ = (char)option->val;
            if (option->has_arg)
                *end++ = ':';
        }
    }
    int before = optind;
    int found = getopt_long(argc, argv, letters, options, NULL);
    if (found == ':')
        base_usage(error, "%s needs a value", argv[optind - 1]);
    else if (found == '?' && optind > before && strncmp(argv[optind - 1], "--", 2) == 0)
        refuse_option(argv[optind - 1], options, error);
    else if (found == '?')
        base_usage(error, "unknown option -%c", optopt);
    return found == ':' ? '?' : found;
}

void command_warn(const char *message, void *unused)
{
    (void)unused;
    fprintf(stderr, "weir: warning: %s\n", message);
}
