#include "command.h"

#include "quantity.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { HELP_COLUMN = 24, MOST_OPTIONS = 64 };

/* The number in the first of these variables that is set. */
static int from_launcher(const char *const *names, int otherwise)
{
    for (; *names; names++) {
        const char *text = getenv(*names);
        if (text)
            return (int)strtol(text, NULL, 10);
    }
    return otherwise;
}

static const char *const RANK_NAMES[] = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", NULL};

int command_rank(void)
{
    return from_launcher(RANK_NAMES, 0);
}

int command_ranks(void)
{
    static const char *const names[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", NULL};
    return from_launcher(RANK_NAMES, -1) < 0 ? 1 : from_launcher(names, 0);
}

bool command_on_first_rank(void)
{
    return command_rank() == 0;
}

static void complain(const command *line, const char *format, va_list arguments)
{
    /* Every rank usually finds the same fault. Rank 0 reports it and the launcher then ends the
     * others, so one that outlives this pause has something of its own to say. */
    if (!command_on_first_rank())
        sleep(3);
    fprintf(stderr, "%s: ", line->name);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
}

void command_misused(const command *line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain(line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "Try '%s --help'.\n", line->name);
    exit(WEIR_USAGE);
}

void command_failed(const command *line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain(line, format, arguments);
    va_end(arguments);
    exit(WEIR_FAILED);
}

/* Composed in advance, as a signal handler cannot format text. */
static char early_stop[160];

static void stop_early(int number)
{
    (void)number;
    ssize_t written = write(STDERR_FILENO, early_stop, strlen(early_stop));
    (void)written;
    _exit(WEIR_FAILED);
}

/* Leaves SIGUSR1 alone if it has another handler or is ignored, as the library does. */
static void replace_handler(void (*expected)(int), void (*handler)(int))
{
    struct sigaction present;
    if (sigaction(SIGUSR1, NULL, &present) == 0 && present.sa_handler == expected)
        sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handler}, NULL);
}

void command_prepare(const command *line)
{
    snprintf(early_stop, sizeof early_stop,
             "%s: stopped on request before the run began, so there is no output\n", line->name);
    if (command_on_first_rank())
        replace_handler(SIG_DFL, stop_early);
}

int command_run(const command *line, weir_net *net)
{
    replace_handler(stop_early, SIG_DFL);
    int status = weir_main_with(net, &line->stream);
    for (size_t i = 0; i < line->input_count; i++)
        free(line->inputs[i]);
    free(line->inputs);
    return status;
}

uint64_t command_hash(uint64_t hash, const char *text)
{
    const uint64_t fnv_prime = 0x100000001b3;
    do
        hash = (hash ^ (unsigned char)*text) * fnv_prime + 1;
    while (*text++);
    return hash;
}

/* Prints `text` and a newline, with `margin` before every line but the first. */
static void print_lines(const char *text, const char *margin)
{
    for (; *text; text++) {
        putchar(*text);
        if (*text == '\n')
            fputs(margin, stdout);
    }
    putchar('\n');
}

static void print_option(const char *name, const char *value, const char *help)
{
    char margin[HELP_COLUMN + 1];
    snprintf(margin, sizeof margin, "%*s", HELP_COLUMN, "");
    int width = printf("  %s%s%s", name, value ? " " : "", value ? value : "");
    if (width + 2 > HELP_COLUMN)
        printf("\n%s", margin);
    else
        printf("%*s", HELP_COLUMN - width, "");
    print_lines(help, margin);
}

static void print_help(const command *line)
{
    char margin[80];
    snprintf(margin, sizeof margin, "       %s ", line->name);
    printf("Usage: %s ", line->name);
    print_lines(line->usage, margin);
    printf("\n%s\n\nOptions:\n", line->about);
    for (const command_option *option = line->options; option && option->name; option++)
        print_option(option->name, option->value, option->help);
    print_option("-h, --help", NULL, "show this help");
    print_option("--version", NULL, "show the version");
    printf("\nOptions of every stream program:\n%s", weir_options_help());
}

static void print_version(const command *line)
{
    printf("%s %s\n", line->name, weir_version());
}

_Noreturn static void answer(const command *line, void (*print)(const command *))
{
    if (command_on_first_rank())
        print(line);
    if (fflush(stdout) != 0 || ferror(stdout))
        command_failed(line, "cannot write to standard output");
    exit(WEIR_OK);
}

/* The position of `word` among "a|b|c", or -1. */
static int find_choice(const char *choices, const char *word)
{
    for (int position = 0;; position++) {
        size_t length = strcspn(choices, "|");
        if (length == strlen(word) && strncmp(choices, word, length) == 0)
            return position;
        if (!choices[length])
            return -1;
        choices += length + 1;
    }
}

static void append(const command *line, command_list *list, const char *text)
{
    const char **items = realloc(list->items, (list->count + 1) * sizeof *items);
    if (!items)
        command_failed(line, "out of memory");
    items[list->count++] = text;
    list->items = items;
}

/* Stores a value of one of the numeric kinds, and returns it for the check of its range. */
static double store_quantity(const command *line, const command_option *option, const char *text)
{
    if (option->integer && parse_integer(text, option->integer))
        return (double)*option->integer;
    if (option->number && parse_number(text, option->number))
        return *option->number;
    if (option->size && parse_size(text, option->size))
        return (double)*option->size;
    if (option->seconds && parse_seconds(text, option->seconds))
        return *option->seconds;
    const char *kind = option->integer  ? "a whole number"
                       : option->number ? "a number such as 2.5 or 1e-6"
                       : option->size   ? "a size such as 512, 64k, 8M or 1G"
                                        : "a time such as 50ns, 200us, 5ms or 2s";
    command_misused(line, "%s takes %s, not '%s'", option->name, kind, text);
}

static void store(const command *line, const command_option *option, const char *text)
{
    if (option->text) {
        *option->text = text;
    } else if (option->list) {
        append(line, option->list, text);
    } else if (option->choice) {
        *option->choice = find_choice(option->value, text);
        if (*option->choice < 0)
            command_misused(line, "%s takes %s, not '%s'", option->name, option->value, text);
    } else {
        double value = store_quantity(line, option, text);
        if (option->least == 0 && option->most == 0)
            return;
        if (value < option->least)
            command_misused(line, "%s must be at least %.15g, not %s", option->name, option->least,
                            text);
        if (value > option->most)
            command_misused(line, "%s must be at most %.15g, not %s", option->name, option->most,
                            text);
    }
}

/* Handles the option at `**rest`, and steps over its value if that is the next word. Adds the value
 * to the option's own one of the `hashes`. */
static const command_option *take_option(const command *line, char ***rest, uint64_t *hashes)
{
    const char *word = **rest;
    size_t length = strcspn(word, "=");
    const command_option *option = line->options;
    while (option && option->name &&
           (strlen(option->name) != length || strncmp(option->name, word, length) != 0))
        option++;
    if (!option || !option->name)
        command_misused(line, "unknown option '%.*s'", (int)length, word);

    uint64_t *hash = &hashes[option - line->options];
    if (option->flag) {
        if (word[length])
            command_misused(line, "%s takes no value", option->name);
        *option->flag = true;
        return option;
    }
    const char *text = word[length] ? word + length + 1 : *++*rest;
    if (!text)
        command_misused(line, "%s needs a value: %s", option->name, option->value);
    store(line, option, text);
    *hash = command_hash(option->list ? *hash : 0, text);
    return option;
}

/* It depends neither on the order of different options, nor on how a value is attached. */
static uint64_t identity_of(const command *line, uint64_t given, const uint64_t *hashes)
{
    uint64_t identity = 0;
    for (int i = 0; i < MOST_OPTIONS; i++)
        if (given >> i & 1 && !line->options[i].may_change)
            identity += command_hash(hashes[i], line->options[i].name);
    for (char **operand = line->operands; *operand; operand++)
        identity = command_hash(identity, *operand);
    return identity;
}

static void check_complete(const command *line, uint64_t given)
{
    for (const command_option *option = line->options; option && option->name; option++) {
        if (option->required && !(given >> (option - line->options) & 1))
            command_misused(line, "%s %s is required", option->name, option->value);
    }
    if (line->operand_count < line->least_operands)
        command_misused(line, "an argument is missing; usage: %s %.*s", line->name,
                        (int)strcspn(line->usage, "\n"), line->usage);
    if (line->operand_count > line->most_operands)
        command_misused(line, "unexpected argument '%s'", line->operands[line->most_operands]);
}

void command_parse(command *line, int argc, char **argv)
{
    weir_error error;
    line->stream = (weir_options)WEIR_OPTIONS_INIT;
    if (weir_options_parse(&line->stream, &argc, argv, &error) != WEIR_OK)
        command_misused(line, "%s", error.message);
    argv[argc] = NULL;

    line->operands = argv + 1;
    line->operand_count = 0;
    uint64_t given = 0, hashes[MOST_OPTIONS] = {0};
    bool options_ended = false;
    for (char **rest = argv + 1; *rest; rest++) {
        char *word = *rest;
        if (options_ended || word[0] != '-' || !word[1])
            line->operands[line->operand_count++] = word;
        else if (strcmp(word, "--") == 0)
            options_ended = true;
        else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
            answer(line, print_help);
        else if (strcmp(word, "--version") == 0)
            answer(line, print_version);
        else
            given |= UINT64_C(1) << (take_option(line, &rest, hashes) - line->options);
    }
    line->operands[line->operand_count] = NULL;
    check_complete(line, given);
    line->stream.identity = identity_of(line, given, hashes);
}
