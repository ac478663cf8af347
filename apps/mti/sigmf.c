#include "sigmf.h"

#include <ctype.h>
#include <jansson.h>
#include <math.h>
#include <string.h>

size_t mti_sigmf_stem(const char *any)
{
    const char *dot = strrchr(any, '.');
    bool has_extension =
        dot && (!strcasecmp(dot, ".sigmf-meta") || !strcasecmp(dot, ".sigmf-data"));
    return has_extension ? (size_t)(dot - any) : strlen(any);
}

bool mti_sigmf_path(char path[PATH_MAX], const char *any, const char *extension)
{
    int stem = (int)mti_sigmf_stem(any);
    if (snprintf(path, PATH_MAX, "%.*s%s", stem, any, extension) >= PATH_MAX)
        return false;
    /* An extension in capitals means that the other file has one too. */
    for (char *letter = path + stem; any[stem] && any[stem + 1] == 'S' && *letter; letter++)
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
    if (!found || json_is_null(found))
        return mti_refuse(problem, "%s is missing; add it, or give %s", key, option);
    if (json_is_string(found))
        return mti_refuse(problem, "%s must be a number above 0, without quotes; or give %s", key,
                          option);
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
    *datatype = mti_datatype_find(name);
    if (*datatype >= 0)
        return true;
    char other[48];
    snprintf(other, sizeof other, "c%.40s", name + (*name != '\0'));
    if (*name == 'r' && mti_datatype_find(other) >= 0)
        return mti_refuse(problem,
                          "core:datatype is \"%s\": the samples are real, and the search needs "
                          "complex (I/Q) ones",
                          name);
    snprintf(other, sizeof other, "%.40s_le", name);
    if (mti_datatype_find(other) >= 0)
        return mti_refuse(problem,
                          "core:datatype \"%s\" has no byte order; give --datatype %s_le or %s_be",
                          name, name, name);
    return mti_refuse(problem,
                      "core:datatype \"%.40s\" is not one of SigMF's complex types: " MTI_DATATYPES,
                      name);
}

static bool get_radar(const json_t *global, mti_radar *radar, char *problem)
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
           mti_radar_check(radar, problem);
}

static void warn_of_extensions(const json_t *global, mti_warnings *warnings)
{
    const json_t *extensions = json_object_get(global, "core:extensions");
    for (size_t i = 0; i < json_array_size(extensions); i++) {
        const json_t *extension = json_array_get(extensions, i);
        const char *name = json_string_value(json_object_get(extension, "name"));
        if (name && strcmp(name, "weir") && json_is_false(json_object_get(extension, "optional")))
            mti_warn(
                warnings,
                "the extension \"%.40s\" is marked as needed to read the recording, but is ignored",
                name);
    }
}

/* SigMF can also describe a file of another name, beside the metadata. */
static bool get_data_path(const json_t *global, const char *path, mti_recording *recording,
                          char *problem)
{
    recording->metadata_only = json_is_true(json_object_get(global, "core:metadata_only"));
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
                     mti_warnings *warnings, char problem[MTI_PROBLEM_SIZE])
{
    json_error_t error;
    /* A counter of samples may need all 64 bits, and a key of no concern here even more. */
    json_t *root = json_loads(text, JSON_ALLOW_NUL, &error);
    if (!root && json_error_code(&error) == json_error_numeric_overflow)
        root = json_loads(text, JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, &error);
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
    warn_of_extensions(global, warnings);
    bool valid = json_is_object(global)
                     ? get_radar(global, &recording->radar, problem) &&
                           mti_layout_parse(&recording->layout, root, &recording->radar, warnings,
                                            problem) &&
                           get_data_path(global, path, recording, problem)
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
            "core:datatype", mti_datatype_name(radar->datatype),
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
