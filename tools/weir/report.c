/* weir report: draws the report of a run from the files that it saved. */
#include "monitor/report/report.h"

#include "base/error.h"
#include "base/input.h"
#include "base/json.h"
#include "base/output.h"
#include "mapper/files/reader.h"
#include "tools/weir/command.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char HELP[] =
    "Usage: weir report SUMMARY [PROFILE] [PLATFORM] [-o FILE]\n"
    "\n"
    "Says what limited a run and what would help, from the files that its --summary and --profile\n"
    "wrote. A platform takes the place of the one in the summary. The files may come in any "
    "order.\n"
    "\n"
    "  -o, --output FILE   write to FILE\n"
    "  --format FORMAT     html (default): a page that works offline\n"
    "                      text: the diagnosis and the advice alone\n"
    "                      json: the figures of the page\n"
    "  -h, --help          show this help\n";

/* A file need not state its format, so its keys tell. */
static struct monitor_document *slot_for(struct monitor_documents *documents, const json_t *value)
{
    if (json_object_get(value, "placement") || json_object_get(value, "ranks"))
        return &documents->summary;
    if (json_object_get(value, "tasks"))
        return &documents->profile;
    return json_object_get(value, "nodes") ? &documents->platform : NULL;
}

static int load(struct monitor_documents *documents, const char *path, weir_error *error)
{
    const mapper_source source = {path, command_warn, NULL};
    json_t *value;
    char *text;
    if (mapper_load(&source, &value, &text, error))
        return WEIR_FAILED;
    free(text);
    struct monitor_document *slot = slot_for(documents, value);
    if (slot && !slot->value) {
        *slot = (struct monitor_document){source, value};
        return WEIR_OK;
    }
    json_decref(value);
    if (slot)
        return base_usage(error, "%s and %s are files of the same kind; give one of them",
                          base_input_name(slot->source.name), base_input_name(path));
    return base_fail(error, "%s: this is not a summary, a profile or a platform",
                     base_input_name(path));
}

static void print_line(base_output *output, const json_t *text)
{
    for (const char *c = json_string_value(text); *c; c++)
        base_output_write(output, (unsigned char)*c < ' ' ? "?" : c, 1);
    base_output_print(output, "\n");
}

static int write_text(const json_t *report, base_output *output)
{
    const json_t *advice = json_object_get(report, "advice");
    const json_t *caveats = json_object_get(report, "caveats");
    print_line(output, json_object_get(json_object_get(report, "limit"), "sentence"));
    for (size_t i = 0; i < json_array_size(advice); i++)
        print_line(output, json_object_get(json_array_get(advice, i), "sentence"));
    for (size_t i = 0; i < json_array_size(caveats); i++)
        print_line(output, json_array_get(caveats, i));
    return WEIR_OK;
}

static int write_report(const struct monitor_documents *documents, const char *format,
                        const char *path, weir_error *error)
{
    if (!documents->summary.value)
        return base_usage(error, "give the summary of a run, which its --summary FILE writes");
    json_t *report;
    if (monitor_report(documents, &report, error))
        return WEIR_FAILED;
    base_output *output;
    int status = base_output_open(path, &output, error);
    if (status == WEIR_OK)
        status = strcmp(format, "text") == 0   ? write_text(report, output)
                 : strcmp(format, "json") == 0 ? base_json_put(output, report, error)
                                               : monitor_write_page(report, output, error);
    json_decref(report);
    return base_output_conclude(output, status, error);
}

int command_report(int argc, char **argv, weir_error *error)
{
    enum { FORMAT = 256 };
    static const struct option options[] = {{"output", required_argument, NULL, 'o'},
                                            {"format", required_argument, NULL, FORMAT},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    const char *path = NULL, *format = "html";
    for (int option; (option = command_next_option(argc, argv, options, error)) != -1;) {
        if (option == '?')
            return WEIR_USAGE;
        if (option == 'h') {
            fputs(HELP, stdout);
            return WEIR_OK;
        }
        *(option == 'o' ? &path : &format) = optarg;
    }
    if (strcmp(format, "html") != 0 && strcmp(format, "text") != 0 && strcmp(format, "json") != 0)
        return base_usage(error, "--format: \"%s\" is not one of html|text|json", format);

    struct monitor_documents documents = {0};
    int status = WEIR_OK;
    for (int i = optind; i < argc && status == WEIR_OK; i++)
        status = load(&documents, argv[i], error);
    if (status == WEIR_OK)
        status = write_report(&documents, format, path, error);
    json_decref((json_t *)documents.summary.value);
    json_decref((json_t *)documents.profile.value);
    json_decref((json_t *)documents.platform.value);
    return status;
}
