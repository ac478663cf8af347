/* The options of every stream program. */
#include "base/checksum.h"
#include "base/error.h"
#include "base/number.h"
#include "snet/run/run.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_BACKLOG_LIMIT ((size_t)1 << (sizeof(size_t) > 4 ? 32 : 30))
#define DEFAULT_SILENCE_LIMIT 60.0
#define DEFAULT_CHECKPOINT_INTERVAL 30.0

enum { DEFAULT_TRACE_LIMIT = 64 << 20, LEAST_TRACE_LIMIT = 64 << 10 };

struct option {
    const char *name; /* after "--"; in capitals after "WEIR_" */
    enum { TEXT, TEXTS, FLAG, WORKERS, SIZE, TIME } kind;
    size_t offset;
    const char *words; /* the only values of a text, or NULL */
};

static const struct option table[] = {
    {"workers", WORKERS, offsetof(weir_options, workers), NULL},
    {"conductor", TEXT, offsetof(weir_options, conductor), "auto|dedicated|shared"},
    {"placement", TEXT, offsetof(weir_options, placement), NULL},
    {"remap", TEXT, offsetof(weir_options, remap), "on|off|shuffle"},
    {"platform", TEXT, offsetof(weir_options, platform), NULL},
    {"profile", TEXT, offsetof(weir_options, profile), NULL},
    {"summary", TEXT, offsetof(weir_options, summary), NULL},
    {"report", TEXT, offsetof(weir_options, report), NULL},
    {"trace", TEXT, offsetof(weir_options, trace), NULL},
    {"trace-limit", SIZE, offsetof(weir_options, trace_limit), NULL},
    {"backlog-limit", SIZE, offsetof(weir_options, backlog_limit), NULL},
    {"control", TEXT, offsetof(weir_options, control), NULL},
    {"silence-limit", TIME, offsetof(weir_options, silence_limit), NULL},
    {"output", TEXT, offsetof(weir_options, output), NULL},
    {"latency", TIME, offsetof(weir_options, latency), NULL},
    {"replicate", TEXTS, offsetof(weir_options, replicate), NULL},
    {"mapper", TEXT, offsetof(weir_options, mapper), "auto|ca|kla|sa|mlkl|klsa"},
    {"checkpoint", TEXT, offsetof(weir_options, checkpoint), NULL},
    {"checkpoint-every", TIME, offsetof(weir_options, checkpoint_every), NULL},
    {"quiet", FLAG, offsetof(weir_options, quiet), NULL},
};

enum {
    OPTION_COUNT = sizeof table / sizeof *table,
    MOST_TEXTS = sizeof(weir_options){0}.replicate / sizeof(const char *)
};

/* A program that was built before an option existed may have its own of that name. */
static bool has_room(const weir_options *options, const struct option *option)
{
    return option->offset < options->size;
}

const char *weir_options_help(void)
{
    return "  -o, --output FILE     write results to FILE, which appears only when complete\n"
           "  --workers N           workers for each rank (default: the cores it may use)\n"
           "  --conductor MODE      auto, dedicated (on a core of its own) or shared\n"
           "  --replicate BOX       run this stateless box as an ordered farm; may be repeated\n"
           "  --latency TIME        keep streams short enough to cross the net in this time\n"
           "  --placement WHERE     where tasks start: auto, single, round-robin, or a saved\n"
           "                        mapping or profile\n"
           "  --remap WHEN          on (default), off, or shuffle to test save and load\n"
           "  --mapper NAME         what places running tasks: auto, ca, kla or sa for the most\n"
           "                        throughput; mlkl or klsa for the cheapest cut that fits\n"
           "  --platform FILE       describe the machines in place of probing them\n"
           "  --checkpoint DIR      keep checkpoints there, and resume from the last\n"
           "  --checkpoint-every TIME\n"
           "                        how often, or off for only on request (default 30s)\n"
           "  --profile FILE        write the measured graph\n"
           "  --summary FILE        write the run's figures\n"
           "  --report FILE         write an HTML page on what limited the run\n"
           "  --trace FILE          write a trace for Perfetto\n"
           "  --trace-limit SIZE    the most that the trace may take (default 64M)\n"
           "  --backlog-limit SIZE  the most that may wait in a loop or cell (default 4G)\n"
           "  --control PATH        listen on this socket for `weir ctl` and `weir top`\n"
           "  --silence-limit TIME  how long a rank may fail to answer, or off (default 60s)\n"
           "  --quiet               no progress line and no hints\n"
           "Each of these can be set in the environment too, as in WEIR_WORKERS=4.\n";
}

static bool is_among(const char *value, const char *words)
{
    for (size_t length; *words; words += length + (words[length] == '|')) {
        length = strcspn(words, "|");
        if (strlen(value) == length && !strncmp(value, words, length))
            return true;
    }
    return false;
}

/* `spelling` is how the user named the option. */
static int set(weir_options *options, const struct option *option, const char *spelling,
               const char *value, weir_error *error)
{
    void *place = (char *)options + option->offset;
    int64_t count;
    uint64_t size;
    double seconds = -1;
    switch (option->kind) {
    case FLAG:
        *(int *)place = !is_among(value, "0|no|false|off");
        return WEIR_OK;
    case WORKERS:
        if (!base_parse_integer(value, 1, LPEL_MAX_WORKERS, &count))
            return base_usage(error, "%s: \"%s\" is not a number from 1 to %d", spelling, value,
                              LPEL_MAX_WORKERS);
        *(int *)place = (int)count;
        return WEIR_OK;
    case SIZE:
        if (!base_parse_size(value, &size) || !size || size > SIZE_MAX)
            return base_usage(error, "%s: \"%s\" is not a size, such as 512M", spelling, value);
        *(size_t *)place = size;
        return WEIR_OK;
    case TIME:
        if (strcmp(value, "off") != 0 && !(base_parse_time(value, &seconds) && seconds > 0))
            return base_usage(error, "%s: \"%s\" is not a time, such as 30s, or off", spelling,
                              value);
        *(double *)place = seconds;
        return WEIR_OK;
    case TEXTS:
        while (*(const char **)place && (const char **)place < options->replicate + MOST_TEXTS - 1)
            place = (const char **)place + 1;
        if (*(const char **)place)
            return base_usage(error, "%s may be given at most %d times", spelling, MOST_TEXTS);
        /* fall through */
    default:
        if (option->words && !is_among(value, option->words))
            return base_usage(error, "%s: \"%s\" is not one of %s", spelling, value, option->words);
        if (!*value)
            return base_usage(error, "%s needs a value", spelling);
        *(const char **)place = value;
        return WEIR_OK;
    }
}

static int read_environment(weir_options *options, weir_error *error)
{
    for (const struct option *option = table; option < table + OPTION_COUNT; option++) {
        char name[48] = "WEIR_", *end = name + strlen(name);
        for (const char *c = option->name; *c; c++)
            *end++ = *c == '-' ? '_' : (char)(*c - 'a' + 'A');
        const char *value = getenv(name);
        if (value && *value && has_room(options, option) &&
            set(options, option, name, value, error) != WEIR_OK)
            return WEIR_USAGE;
    }
    return WEIR_OK;
}

static const struct option *find(const char *argument)
{
    if (!strcmp(argument, "-o"))
        argument = "--output";
    size_t length = strcspn(argument, "=");
    for (const struct option *option = table; option < table + OPTION_COUNT; option++)
        if (!strncmp(argument, "--", 2) && length == 2 + strlen(option->name) &&
            !strncmp(argument + 2, option->name, length - 2))
            return option;
    return NULL;
}

/* This hash is part of the format of checkpoints. */
static uint64_t hash_arguments(int argc, char **argv)
{
    struct base_checksum sum;
    base_checksum_start(&sum);
    for (int i = 1; i < argc; i++)
        base_checksum_add(&sum, argv[i], strlen(argv[i]) + 1);
    return base_checksum_value(&sum);
}

int weir_options_parse(weir_options *options, int *argc, char **argv, weir_error *error)
{
    int status = read_environment(options, error), kept = *argc > 0, at = kept;
    for (; status == WEIR_OK && at < *argc && strcmp(argv[at], "--") != 0; at++) {
        const struct option *option = find(argv[at]);
        if (!option || !has_room(options, option)) {
            argv[kept++] = argv[at];
            continue;
        }
        char spelling[48];
        snprintf(spelling, sizeof spelling, "%.*s", (int)strcspn(argv[at], "="), argv[at]);
        const char *value = strchr(argv[at], '=');
        value = value ? value + 1 : option->kind == FLAG ? "1" : at + 1 < *argc ? argv[++at] : NULL;
        status = value ? set(options, option, spelling, value, error)
                       : base_usage(error, "%s needs a value", spelling);
    }
    while (at < *argc)
        argv[kept++] = argv[at++];
    if (kept < *argc)
        argv[kept] = NULL;
    *argc = kept;
    if (options->size > offsetof(weir_options, identity))
        options->identity = hash_arguments(kept, argv);
    return status;
}

int snet_options_complete(const weir_options *given, weir_options *options, weir_error *error)
{
    *options = (weir_options){0};
    if (given)
        memcpy(options, given, given->size < sizeof *options ? given->size : sizeof *options);
    options->size = sizeof *options;
    options->conductor = options->conductor ? options->conductor : "auto";
    options->placement = options->placement ? options->placement : "auto";
    options->mapper = options->mapper ? options->mapper : "auto";
    options->remap = options->remap ? options->remap : "on";
    if (!options->backlog_limit)
        options->backlog_limit = DEFAULT_BACKLOG_LIMIT;
    if (options->silence_limit == 0)
        options->silence_limit = DEFAULT_SILENCE_LIMIT;
    if (options->checkpoint_every == 0)
        options->checkpoint_every = DEFAULT_CHECKPOINT_INTERVAL;
    if (!options->trace_limit)
        options->trace_limit = DEFAULT_TRACE_LIMIT;

    if (given && !given->size)
        return base_usage(error, "the options have no size; start from WEIR_OPTIONS_INIT");
    if (options->trace_limit < LEAST_TRACE_LIMIT)
        return base_usage(error, "--trace-limit: a trace needs at least 64k");
    if (options->workers < 0 || options->workers > LPEL_MAX_WORKERS)
        return base_usage(error, "workers: %d is not from 1 to %d", options->workers,
                          LPEL_MAX_WORKERS);
    for (const struct option *option = table; option < table + OPTION_COUNT; option++) {
        const char **text = (const char **)((char *)options + option->offset);
        if (option->words && set(options, option, option->name, *text, error) != WEIR_OK)
            return WEIR_USAGE;
    }
    return WEIR_OK;
}
