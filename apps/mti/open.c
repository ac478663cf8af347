#include "open.h"

#include "apps/common/resume.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <weir/text.h>

static bool exists(const char *path)
{
    return !access(path, F_OK);
}

/* Gives the path of the metadata, or returns true with that of an archive. A stem comes first,
 * because simulate may have been given any name. */
static bool locate(const command *line, const char *name, char path[PATH_MAX])
{
    if (!mti_sigmf_path(path, name, ".sigmf-meta"))
        command_misused(line, "the recording's name is too long");
    if (name[mti_sigmf_stem(name)] || exists(path))
        return false;
    if (strcasestr(name, ".sigmf-collection"))
        command_failed(
            line, "%s: a collection only lists recordings; name the .sigmf-meta file of one", name);
    struct stat status;
    bool found = !stat(name, &status);
    int cause = errno;
    mti_sigmf_path(path, name, ".sigmf");
    if ((!found || S_ISDIR(status.st_mode)) && exists(path))
        return true;
    if (!found)
        command_failed(line, "%s: %s%s", name, strerror(cause),
                       strcasestr(name, ".sigmf") ? "" : ", nor with .sigmf-meta or .sigmf added");
    if (S_ISDIR(status.st_mode))
        command_failed(line, "%s: is a folder; name a .sigmf-meta file or an archive", name);
    if (!S_ISREG(status.st_mode))
        command_failed(line,
                       "%s: an archive must be a regular file, because it is read twice; bare "
                       "samples go to standard input, with - for the recording",
                       name);
    snprintf(path, PATH_MAX, "%s", name);
    return true;
}

/* `path` names the metadata among its fellow files, and `label` in messages. */
static void parse(mti_job *job, const command *line, const char *text, const char *path,
                  const char *label)
{
    char problem[MTI_PROBLEM_SIZE];
    mti_warnings warnings = {.name = label, .output = stderr};
    if (!mti_sigmf_parse(&job->recording, text, path, &warnings, problem))
        command_failed(line, "%s: %s", label, problem);
}

/* The box that reads them opens them, so that a wait for a named pipe's writer can be drained. */
static void find_samples(mti_job *job, command *line, const char *data)
{
    const char *path = data ? data : job->recording.data;
    resume_add_input(line, path);
    bool piped = !strcmp(path, "-");
    snprintf(job->name, sizeof job->name, "%s", piped ? "standard input" : path);
    job->samples = piped ? NULL : path;
    if (!piped && access(path, R_OK))
        command_failed(line, "%s: %s%s", path, strerror(errno),
                       !data && job->recording.metadata_only
                           ? "; core:metadata_only says that the samples are not included, so name "
                             "them with --data"
                           : "");
    struct stat status;
    if (!(piped ? fstat(STDIN_FILENO, &status) : stat(path, &status)))
        job->input_size = (size_t)status.st_size;
}

static void open_bare(mti_job *job, const command *line)
{
    char problem[MTI_PROBLEM_SIZE];
    if (!mti_sigmf_parse(&job->recording, "{\"global\": {}}", "-", &(mti_warnings){0}, problem))
        command_misused(line, "standard input has no metadata, and is read as bare samples: %s",
                        problem);
    strcpy(job->recording.data, "-");
}

static void open_pair(mti_job *job, const command *line, const char *path)
{
    char *text;
    weir_error error;
    if (weir_text_read(path, MTI_LARGEST_METADATA, WEIR_TEXT_LENIENT, &text, NULL, &error))
        command_failed(line, "%s", error.message);
    parse(job, line, text, path, path);
    free(text);
}

static void open_archive(mti_job *job, const command *line, const char *data, const char *wanted)
{
    char problem[MTI_PROBLEM_SIZE];
    mti_archive *archive = mti_archive_open(job->path, wanted, problem);
    if (!archive)
        command_failed(line, "%s: %s", job->path, problem);
    const char *member, *text = mti_archive_metadata(archive, &member);
    snprintf(job->name, sizeof job->name, "%s: %s", job->path, member);
    parse(job, line, text, member, job->name);
    if (data) {
        mti_archive_close(archive);
        return;
    }
    if (!mti_archive_enter(archive, job->recording.data, &job->input_size, problem))
        command_failed(line, "%s: %s", job->path, problem);
    snprintf(job->name, sizeof job->name, "%s: %s", job->path, job->recording.data);
    job->archive = archive;
}

void mti_job_open(mti_job *job, command *line, const char *data, const char *member)
{
    const char *name = line->operands[0];
    bool bare = !strcmp(name, "-"), archive = !bare && locate(line, name, job->path);
    if (member && !archive)
        command_misused(line, "--recording chooses within an archive, which %s is not", name);
    if (!bare)
        resume_add_input(line, job->path);
    if (archive)
        open_archive(job, line, data, member);
    else if (bare)
        open_bare(job, line);
    else
        open_pair(job, line, job->path);
    if (!job->archive)
        find_samples(job, line, data);
}

void mti_job_close(mti_job *job)
{
    mti_archive_close(job->archive);
    free(job->recording.layout.captures);
}
