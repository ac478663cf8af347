#include "base/error.h"
#include "base/number.h"
#include "mapper/options.h"
#include "tools/weir/command.h"
#include "tools/weir/map/job.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

const char map_help[] =
    "Usage: weir map GRAPH PLATFORM [OPTION...]\n"
    "       weir map GRAPH [--parts] K [OPTION...]\n"
    "\n"
    "Places the tasks of GRAPH on the nodes of PLATFORM, or cuts GRAPH into K equal parts.\n"
    "GRAPH is JSON, METIS, Matrix Market or DIMACS, plain or gzipped, or - for standard input.\n"
    "\n"
    "  --objective throughput|cut  most inputs a second, or least traffic within the capacities;\n"
    "                              default: throughput, but cut with --parts\n"
    "  --parts K                   K equal nodes in place of a platform\n"
    "  --imbalance X               how far a part may be above its share; default 0.03, or 3%\n"
    "  --algorithm NAME            auto (default), sa, or ilp, which is exact;\n"
    "                              ca or kla for throughput; mlkl or klsa for the cut\n"
    "  --runs N                    keep the best of N searches, spread over the cores\n"
    "  --time T                    search for this long, as in 500ms; default for ilp: 60s\n"
    "  --seed N                    the same seed gives the same result, unless --time is given\n"
    "  --from MAPPING              refine this mapping or METIS partition, moving little\n"
    "  --tolerance X               throughput to give up for fewer moves and less traffic;\n"
    "                              default: 0.01 with --from, else 0\n"
    "  --quick                     for the cut: one light pass, for very large graphs\n"
    "  --paper-model               no limit of one core a task, no NIC caps, no cost of sending\n"
    "                              or receiving, no duplex links\n"
    "  --format json|metis|dot     default json\n"
    "  -o, --output FILE           default: standard output\n"
    "  --loads                     list the nodes and the busiest links, as on a terminal\n"
    "  -q, --quiet                 no summary and no progress line\n";

enum {
    OBJECTIVE = 256,
    PARTS,
    IMBALANCE,
    ALGORITHM,
    RUNS,
    TIME,
    SEED,
    FROM,
    TOLERANCE,
    QUICK,
    PAPER_MODEL,
    FORMAT,
    LOADS
};

static const struct option options[] = {{"objective", required_argument, NULL, OBJECTIVE},
                                        {"parts", required_argument, NULL, PARTS},
                                        {"imbalance", required_argument, NULL, IMBALANCE},
                                        {"algorithm", required_argument, NULL, ALGORITHM},
                                        {"runs", required_argument, NULL, RUNS},
                                        {"time", required_argument, NULL, TIME},
                                        {"seed", required_argument, NULL, SEED},
                                        {"from", required_argument, NULL, FROM},
                                        {"tolerance", required_argument, NULL, TOLERANCE},
                                        {"quick", no_argument, NULL, QUICK},
                                        {"paper-model", no_argument, NULL, PAPER_MODEL},
                                        {"format", required_argument, NULL, FORMAT},
                                        {"output", required_argument, NULL, 'o'},
                                        {"loads", no_argument, NULL, LOADS},
                                        {"quiet", no_argument, NULL, 'q'},
                                        {"help", no_argument, NULL, 'h'},
                                        {0}};

typedef struct parser {
    map_request *request;
    weir_map_options given;
    double tolerance;
    weir_error *error;
} parser;

static int parse_count(const char *text, const char *option, int most, int *count,
                       weir_error *error)
{
    int64_t value;
    if (!base_parse_integer(text, 1, most, &value))
        return base_usage(error, "%s takes a whole number from 1 to %d, not \"%s\"", option, most,
                          text);
    *count = (int)value;
    return WEIR_OK;
}

static int parse_share(const char *option, double *share, weir_error *error)
{
    char *end;
    *share = base_strtod(optarg, &end);
    bool percent = strcmp(end, "%") == 0;
    if (end == optarg || (*end && !percent) || !(*share >= 0 && *share <= 1e9))
        return base_usage(error, "%s takes a share such as 0.03 or 3%%, not \"%s\"", option,
                          optarg);
    if (!percent && *share >= 1) {
        weir_error warning;
        base_fail(&warning, "%s %s means %s%%; for %s%%, write %s %s%%", option, optarg,
                  base_format_number(100 * *share, 12).text, optarg, option, optarg);
        command_warn(warning.message, NULL);
    }
    *share /= percent ? 100 : 1;
    return WEIR_OK;
}

static int parse_format(map_format *format, weir_error *error)
{
    static const char *const names[] = {"json", "metis", "dot"};
    for (*format = MAP_JSON; *format <= MAP_DOT; ++*format)
        if (strcmp(optarg, names[*format]) == 0)
            return WEIR_OK;
    return base_usage(error, "--format takes json, metis or dot, not \"%s\"", optarg);
}

static int parse_value(parser *parser, int option)
{
    weir_error *error = parser->error;
    int64_t seed;
    switch (option) {
    case PARTS:
        return parse_count(optarg, "--parts", MAPPER_MOST_PARTS, &parser->request->parts, error);
    case RUNS:
        return parse_count(optarg, "--runs", 1000000, &parser->given.runs, error);
    case IMBALANCE:
        return parse_share("--imbalance", &parser->request->imbalance, error);
    case TOLERANCE:
        return parse_share("--tolerance", &parser->tolerance, error);
    case FORMAT:
        return parse_format(&parser->request->format, error);
    case TIME:
        if (!base_parse_time(optarg, &parser->given.seconds) || parser->given.seconds <= 0)
            return base_usage(error, "--time takes a time such as 500ms or 10s, not \"%s\"",
                              optarg);
        return WEIR_OK;
    case SEED:
        if (!base_parse_integer(optarg, INT64_MIN, INT64_MAX, &seed))
            return base_usage(error, "--seed takes a whole number, not \"%s\"", optarg);
        parser->given.seed = (uint64_t)seed;
        return WEIR_OK;
    default:
        return WEIR_USAGE;
    }
}

static int parse_option(parser *parser, int option)
{
    map_request *request = parser->request;
    switch (option) {
    case OBJECTIVE:
        parser->given.objective = optarg;
        break;
    case ALGORITHM:
        request->exact = strcmp(optarg, "ilp") == 0;
        parser->given.algorithm = request->exact ? NULL : optarg;
        break;
    case FROM:
        request->from = optarg;
        break;
    case QUICK:
        parser->given.quick = true;
        break;
    case PAPER_MODEL:
        parser->given.paper_model = true;
        break;
    case LOADS:
        request->loads = true;
        break;
    case 'o':
        request->output = optarg;
        break;
    case 'q':
        request->quiet = true;
        break;
    case 'h':
        request->help = true;
        break;
    default:
        return parse_value(parser, option);
    }
    return WEIR_OK;
}

static int check_files(const map_request *request, int count, weir_error *error)
{
    if (count == 0 || (count == 1 && !request->parts))
        return base_usage(error, "give a graph, and either a platform or --parts");
    if (count > 2 || (count == 2 && request->parts))
        return base_usage(error, "too many files: give a graph, and either a platform or --parts");
    int from_input = 0;
    const char *inputs[] = {request->graph, request->platform, request->from};
    for (size_t i = 0; i < sizeof inputs / sizeof *inputs; i++)
        from_input += inputs[i] && strcmp(inputs[i], "-") == 0;
    return from_input > 1 ? base_usage(error, "only one file can be standard input") : WEIR_OK;
}

/* Fills in what follows from the other options. */
static int conclude(const parser *parser)
{
    map_request *request = parser->request;
    mapper_options *chosen = &request->options;
    if (mapper_read_options(&parser->given, chosen, parser->error))
        return WEIR_USAGE;
    bool for_cut = chosen->algorithm == MAPPER_MLKL || chosen->algorithm == MAPPER_KLSA;
    if (!parser->given.objective && (request->parts || for_cut))
        chosen->objective = MAPPER_CUT;
    if (request->imbalance >= 0 && !(request->parts && chosen->objective == MAPPER_CUT))
        return base_usage(parser->error, "--imbalance is for --parts with the cut objective");
    if (request->parts > MAPPER_MOST_NODES && chosen->objective == MAPPER_THROUGHPUT)
        return base_usage(parser->error, "the throughput objective takes at most %d parts",
                          MAPPER_MOST_NODES);
    if (request->imbalance < 0)
        request->imbalance = 0.03;
    if (parser->tolerance >= 0) /* 0 would ask for the default */
        chosen->tolerance = parser->tolerance + 1e-12;
    request->loads |= isatty(STDERR_FILENO);
    return WEIR_OK;
}

/* gpmetis takes GRAPH K. */
static bool names_parts(const char *operand)
{
    return *operand && !operand[strspn(operand, "0123456789")] && access(operand, F_OK) != 0;
}

int map_parse_arguments(int argc, char **argv, map_request *request, weir_error *error)
{
    *request = (map_request){.imbalance = -1};
    parser parser = {request, WEIR_MAP_OPTIONS_INIT, -1, error};
    for (int option; (option = command_next_option(argc, argv, options, error)) != -1;)
        if (parse_option(&parser, option))
            return WEIR_USAGE;
    if (request->help)
        return WEIR_OK;
    request->graph = argv[optind];
    request->platform = optind < argc ? argv[optind + 1] : NULL;
    int files = argc - optind;
    if (files == 2 && !request->parts && names_parts(argv[optind + 1])) {
        if (parse_count(argv[optind + 1], "the number of parts", MAPPER_MOST_PARTS, &request->parts,
                        error))
            return WEIR_USAGE;
        request->platform = NULL;
        files--;
    }
    return check_files(request, files, error) ? WEIR_USAGE : conclude(&parser);
}
