/* weir gen: finds the kind, reads its parameters and has it made. */
#include "base/error.h"
#include "base/number.h"
#include "base/random.h"
#include "base/suggest.h"
#include "tools/weir/command.h"
#include "tools/weir/gen/kind.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const gen_kind *const kinds[] = {
    &gen_stream, &gen_power_law, &gen_platform, &gen_machines, &gen_log_normal, &gen_kronecker,
};

enum { KIND_COUNT = sizeof kinds / sizeof *kinds, SEED = 256, FIRST_PARAMETER };

static base_numeral show(const gen_parameter *parameter, double value)
{
    if (parameter->unit == GEN_TIME)
        return base_format_time(value);
    return parameter->unit == GEN_SIZE && value > 0 && fmod(value, 1024) == 0
               ? base_format_size(value)
               : base_format_number(value, 12);
}

static int print_help(const gen_kind *only)
{
    static const char *const placeholders[] = {" N", " X", " SIZE", " TIME", ""};
    puts("Usage: weir gen KIND [OPTION...] [--seed N] [-o FILE]\n\n"
         "Makes a random graph or platform. The same options and seed give the same file.");
    for (int i = 0; i < KIND_COUNT; i++) {
        if (only && only != kinds[i])
            continue;
        printf("\n%s: %s\n", kinds[i]->name, kinds[i]->summary);
        for (const gen_parameter *each = kinds[i]->parameters; each->name; each++) {
            printf("  --%s%-*s%s", each->name, 20 - (int)strlen(each->name),
                   placeholders[each->unit], each->help);
            if (each->usual > 0)
                printf("; default %s", show(each, each->usual).text);
            putchar('\n');
        }
    }
    return WEIR_OK;
}

static int parse_parameter(const gen_parameter *parameter, double *value, weir_error *error)
{
    static const char *const nouns[] = {"a whole number", "a number", "a size", "a time"};
    uint64_t bytes = 0;
    bool valid;
    if (parameter->unit == GEN_FLAG) {
        *value = 1;
        return WEIR_OK;
    }
    if (parameter->unit == GEN_SIZE) {
        valid = base_parse_size(optarg, &bytes);
        *value = (double)bytes;
    } else if (parameter->unit == GEN_TIME) {
        valid = base_parse_time(optarg, value);
    } else {
        valid = base_parse_number(optarg, value) &&
                (parameter->unit == GEN_NUMBER || *value == floor(*value));
    }
    if (valid && *value >= parameter->least && *value <= parameter->most)
        return WEIR_OK;
    return base_usage(error, "--%s takes %s from %s to %s, not \"%s\"", parameter->name,
                      nouns[parameter->unit], show(parameter, parameter->least).text,
                      show(parameter, parameter->most).text, optarg);
}

static int run(const gen_kind *kind, int argc, char **argv, weir_error *error)
{
    enum { COMMON = 3 };
    struct option options[COMMON + GEN_MOST_PARAMETERS + 1] = {
        {"seed", required_argument, NULL, SEED},
        {"output", required_argument, NULL, 'o'},
        {"help", no_argument, NULL, 'h'}};
    gen_request request = {0};
    for (int i = 0; kind->parameters[i].name; i++) {
        const gen_parameter *parameter = &kind->parameters[i];
        options[COMMON + i] = (struct option){parameter->name, parameter->unit != GEN_FLAG, NULL,
                                              FIRST_PARAMETER + i};
        request.values[i] = parameter->usual;
    }
    int64_t seed = 0;
    for (int option; (option = command_next_option(argc, argv, options, error)) != -1;) {
        int i = option - FIRST_PARAMETER;
        if (option == 'h')
            return print_help(kind);
        if (option == '?' ||
            (i >= 0 && parse_parameter(&kind->parameters[i], &request.values[i], error)))
            return WEIR_USAGE;
        if (option == SEED && !base_parse_integer(optarg, INT64_MIN, INT64_MAX, &seed))
            return base_usage(error, "--seed takes a whole number, not \"%s\"", optarg);
        if (option == 'o')
            request.output = optarg;
    }
    if (optind < argc)
        return base_usage(error, "unexpected argument \"%s\"", argv[optind]);
    request.random = base_mix((uint64_t)seed);
    return kind->make(&request, error);
}

int command_gen(int argc, char **argv, weir_error *error)
{
    if (argc > 1 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0))
        return print_help(NULL);
    if (argc < 2 || argv[1][0] == '-')
        return base_usage(error, "first name the kind of thing to make");
    base_suggestion suggestion = {.typed = argv[1]};
    for (int i = 0; i < KIND_COUNT; i++) {
        if (strcmp(argv[1], kinds[i]->name) == 0)
            return run(kinds[i], argc - 1, argv + 1, error);
        base_suggest_offer(&suggestion, kinds[i]->name);
    }
    return base_usage(error, "unknown kind \"%s\"%s", argv[1],
                      base_did_you_mean(suggestion.best).text);
}
