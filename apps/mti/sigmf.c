#include "sigmf.h"

#include <ctype.h>
#include <jansson.h>
#include <math.h>
#include <string.h>

static const char *const datatypes[] = {[MTI_CF32] = "cf32_le", [MTI_CI16] = "ci16_le"};

bool mti_sigmf_path(char path[PATH_MAX], const char *any, const char *extension)
{
    const char *dot = strrchr(any, '.');
    bool has_extension =
        dot && (!strcasecmp(dot, ".sigmf-meta") || !strcasecmp(dot, ".sigmf-data"));
    int stem = has_extension ? dot - any : (int)strlen(any);
    if (snprintf(path, PATH_MAX, "%.*s%s", stem, any, extension) >= PATH_MAX)
        return false;
    /* An extension in capitals means that the other file has one too. */
    for (char *letter = path + stem; has_extension && dot[1] == 'S' && *letter; letter++)
        *letter = (char)toupper(*letter);
    return true;
}

/* Leaves a value alone that an option has set. */
static bool get_number(const json_t *object, const char *key, const char *option, double *value,
                       char *problem)
{
    const json_t *found = json_object_get(object, key);
    if (*value)
        return true;
    if (!found)
        return mti_refuse(problem, "%s is missing; add it, or give %s", key, option);
    *value = json_number_value(found);
    return *value > 0 || mti_refuse(problem, "%s must be a number above 0", key);
}

static bool get_count(const json_t *object, const char *key, const char *option, int64_t *value,
                      char *problem)
{
    double number = (double)*value;
    if (!get_number(object, key, option, &number, problem))
        return false;
    if (number != floor(number) || number > 1e15)
        return mti_refuse(problem, "%s must be a count, not %.15g", key, number);
    *value = (int64_t)number;
    return true;
}

static bool get_datatype(const json_t *global, int *datatype, char *problem)
{
    const char *name = json_string_value(json_object_get(global, "core:datatype"));
    if (*datatype >= 0)
        return true;
    if (!name)
        return mti_refuse(problem, "core:datatype is missing; add it, or give --datatype");
    for (*datatype = MTI_CF32; *datatype <= MTI_CI16; ++*datatype)
        if (!strcmp(name, datatypes[*datatype]))
            return true;
    return mti_refuse(problem, "core:datatype is \"%.40s\"; only cf32_le and ci16_le can be read",
                      name);
}

static bool get_radar(const json_t *global, const json_t *capture, mti_radar *radar, char *problem)
{
    if (!radar->channels && !json_object_get(global, "core:num_channels"))
        radar->channels = 1;
    return get_datatype(global, &radar->datatype, problem) &&
           get_count(global, "core:num_channels", "--channels", &radar->channels, problem) &&
           get_number(global, "core:sample_rate", "--sample-rate", &radar->sample_rate, problem) &&
           get_count(global, "weir:samples_per_pulse", "--samples-per-pulse", &radar->ranges,
                     problem) &&
           get_count(global, "weir:pulses_per_interval", "--pulses-per-interval", &radar->pulses,
                     problem) &&
           get_number(global, "weir:prf", "--prf", &radar->prf, problem) &&
           get_number(global, "weir:chirp_bandwidth", "--chirp-bandwidth", &radar->bandwidth,
                      problem) &&
           get_number(global, "weir:chirp_seconds", "--chirp-seconds", &radar->chirp_seconds,
                      problem) &&
           get_number(capture, "core:frequency", "--frequency", &radar->frequency, problem) &&
           mti_radar_check(radar, problem);
}

/* SigMF can also describe a file of another name, beside the metadata, that has a header. */
static bool get_layout(const json_t *global, const json_t *captures, const char *path,
                       mti_recording *recording, char *problem)
{
    for (size_t i = 0; i < json_array_size(captures); i++) {
        const json_t *capture = json_array_get(captures, i);
        double bytes = json_number_value(json_object_get(capture, "core:header_bytes"));
        if (bytes < 0 || bytes > 1e15 || (i > 0 && bytes))
            return mti_refuse(problem,
                              "core:header_bytes of capture %zu: only the first may have a header, "
                              "and its size must be a count",
                              i);
        recording->header_bytes += (int64_t)bytes;
    }
    const char *dataset = json_string_value(json_object_get(global, "core:dataset"));
    const char *slash = strrchr(path, '/');
    if (dataset && strchr(dataset, '/'))
        return mti_refuse(problem, "core:dataset must be a file's name, without a folder");
    bool fits = dataset ? snprintf(recording->data, PATH_MAX, "%.*s%s",
                                   slash ? (int)(slash + 1 - path) : 0, path, dataset) < PATH_MAX
                        : mti_sigmf_path(recording->data, path, ".sigmf-data");
    return fits || mti_refuse(problem, "the name of the data file is too long");
}

bool mti_sigmf_parse(mti_recording *recording, const char *text, const char *path,
                     char problem[MTI_PROBLEM_SIZE])
{
    json_error_t error;
    json_t *root = json_loads(text, JSON_DECODE_INT_AS_REAL, &error);
    if (!text[strspn(text, " \t\n")])
        return mti_refuse(problem, "the file is empty");
    /* In some code pages half of a character is a backslash. The reader has marked the other half.
     */
    if (!root && strstr(error.text, "\xef\xbf\xbd"))
        return mti_refuse(problem, "line %d is not valid UTF-8; save the file as UTF-8",
                          error.line);
    if (!root)
        return mti_refuse(problem, "line %d, column %d: %s", error.line, error.column, error.text);
    const json_t *global = json_object_get(root, "global");
    const json_t *captures = json_object_get(root, "captures");
    bool valid = json_is_object(global)
                     ? get_radar(global, json_array_get(captures, 0), &recording->radar, problem) &&
                           get_layout(global, captures, path, recording, problem)
                     : mti_refuse(problem, "not SigMF metadata: it has no \"global\" object");
    json_decref(root);
    return valid;
}

bool mti_sigmf_write(FILE *file, const mti_radar *radar)
{
    /* clang-format off */
    json_t *root = json_pack(
        "{s:{ss ss ss s:[{ss ss sb}] sf sI sI sI sf sf sf} s:[{si sf}] s:[]}",
        "global",
            "core:version", "1.0.0",
            "core:recorder", "weir-mti simulate",
            "core:datatype", datatypes[radar->datatype],
            "core:extensions", "name", "weir", "version", "1.0.0", "optional", true,
            "core:sample_rate", radar->sample_rate,
            "core:num_channels", (json_int_t)radar->channels,
            "weir:samples_per_pulse", (json_int_t)radar->ranges,
            "weir:pulses_per_interval", (json_int_t)radar->pulses,
            "weir:prf", radar->prf,
            "weir:chirp_bandwidth", radar->bandwidth,
            "weir:chirp_seconds", radar->chirp_seconds,
        "captures", "core:sample_start", 0, "core:frequency", radar->frequency,
        "annotations");
    /* clang-format on */
    bool written = root && !json_dumpf(root, file, JSON_INDENT(2) | JSON_REAL_PRECISION(15)) &&
                   fputc('\n', file) != EOF;
    json_decref(root);
    return written;
}
