#include "snet/control/files.h"

#include "base/error.h"
#include "base/json.h"
#include "base/output.h"
#include "monitor/report/report.h"
#include "snet/control/summary.h"

#include <sys/stat.h>

bool snet_wants_summary(const weir_options *options)
{
    return options->summary || options->report || options->trace;
}

bool snet_wants_files(const weir_options *options)
{
    return options->profile || snet_wants_summary(options);
}

static int check_writable(const char *path, weir_error *error)
{
    struct stat file;
    /* Opening a FIFO just to close it would end its reader's input. */
    if (!path || (stat(path, &file) == 0 && S_ISFIFO(file.st_mode)))
        return WEIR_OK;
    base_output *output;
    int status = base_output_open(path, &output, error);
    base_output_abandon(output);
    return status;
}

int snet_check_files(const weir_options *options, weir_error *error)
{
    return check_writable(options->profile, error) || check_writable(options->summary, error) ||
           check_writable(options->report, error) || check_writable(options->trace, error);
}

static int write_report(const char *path, const json_t *summary, const json_t *profile,
                        base_output *output, weir_error *error)
{
    const struct monitor_documents documents = {.summary = {{.name = path}, summary},
                                                .profile = {{.name = path}, profile}};
    json_t *report = NULL;
    int status =
        summary && profile ? monitor_report(&documents, &report, error) : base_no_memory(error);
    if (status == WEIR_OK)
        status = monitor_write_page(report, output, error);
    json_decref(report);
    return status;
}

enum { PROFILE, SUMMARY, REPORT, TRACE, FILE_COUNT };

static int write_and_seal(const struct snet_control *control, base_output **files,
                          weir_error *error)
{
    const weir_options *options = &control->core->options;
    const char *paths[] = {options->profile, options->summary, options->report, options->trace};
    json_t *profile =
        options->profile || options->report ? snet_profile(control->statistics) : NULL;
    json_t *summary = snet_wants_summary(options) ? snet_summary(control, true) : NULL;
    int status = WEIR_OK;
    for (int i = 0; i < FILE_COUNT && status == WEIR_OK; i++) {
        if (!paths[i] || (status = base_output_open(paths[i], &files[i], error)))
            continue;
        if (i == REPORT)
            status = write_report(paths[i], summary, profile, files[i], error);
        else if (i == TRACE)
            status = snet_write_trace(control->tracer, &control->statistics->counters,
                                      json_object_get(summary, "moves"), files[i], error);
        else
            status = base_json_put(files[i], i == PROFILE ? profile : summary, error);
        if (status == WEIR_OK)
            status = base_output_seal(files[i], error);
    }
    json_decref(profile);
    json_decref(summary);
    return status;
}

int snet_write_files(const struct snet_control *control, struct snet_staged *staged,
                     weir_error *error)
{
    base_output *files[FILE_COUNT] = {0};
    pthread_mutex_lock(&control->statistics->mutex);
    int status = write_and_seal(control, files, error);
    pthread_mutex_unlock(&control->statistics->mutex);
    for (int i = 0; i < FILE_COUNT; i++)
        if (files[i] && status == WEIR_OK)
            status = snet_stage(staged, files[i], error);
        else
            base_output_abandon(files[i]);
    return status;
}
