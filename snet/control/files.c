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
                        weir_error *error)
{
    const struct monitor_documents documents = {.summary = {{.name = path}, summary},
                                                .profile = {{.name = path}, profile}};
    json_t *report = NULL;
    int status =
        summary && profile ? monitor_report(&documents, &report, error) : base_no_memory(error);
    if (status == WEIR_OK)
        status = monitor_write_page(report, path, error);
    json_decref(report);
    return status;
}

static int write_all(const struct snet_control *control, weir_error *error)
{
    const weir_options *options = &control->core->options;
    json_t *profile =
        options->profile || options->report ? snet_profile(control->statistics) : NULL;
    json_t *summary = snet_wants_summary(options) ? snet_summary(control, true) : NULL;
    int status = options->profile ? base_json_write(options->profile, profile, error) : WEIR_OK;
    if (status == WEIR_OK && options->summary)
        status = base_json_write(options->summary, summary, error);
    if (status == WEIR_OK && options->report)
        status = write_report(options->report, summary, profile, error);
    if (status == WEIR_OK && options->trace)
        status = snet_write_trace(control->tracer, &control->statistics->counters,
                                  json_object_get(summary, "moves"), error);
    json_decref(profile);
    json_decref(summary);
    return status;
}

int snet_write_files(const struct snet_control *control, weir_error *error)
{
    pthread_mutex_lock(&control->statistics->mutex);
    int status = write_all(control, error);
    pthread_mutex_unlock(&control->statistics->mutex);
    return status;
}
