#include "resume.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

void resume_check_file(const command *line, const char *path)
{
    if (!line->stream.checkpoint)
        return;
    struct stat file;
    bool standard = strcmp(path, "-") == 0;
    if (standard || (stat(path, &file) == 0 && !S_ISREG(file.st_mode) && !S_ISDIR(file.st_mode)))
        command_misused(line,
                        "--checkpoint needs regular files, which a resumed job can read again; "
                        "%s is not one",
                        standard ? "standard input" : path);
}

void resume_add_input(command *line, const char *path)
{
    if (!line->stream.checkpoint)
        return;
    resume_check_file(line, path);
    if (line->input_count + 2 > line->input_capacity) {
        line->input_capacity = 2 * line->input_capacity + 2;
        line->inputs = reallocarray(line->inputs, line->input_capacity, sizeof *line->inputs);
    }
    if (!line->inputs || !(line->inputs[line->input_count++] = strdup(path)))
        command_failed(line, "out of memory");
    line->inputs[line->input_count] = NULL;
    line->stream.inputs = (const char *const *)line->inputs;
}

uint64_t resume_job(const command *line)
{
    const char *folder = line->stream.checkpoint;
    return folder ? command_hash(line->stream.identity, folder) | 1 : 0;
}
