#include "drawings.h"

#include "apps/common/file.h"
#include "apps/common/resume.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Leaves room for a number and the ending within the longest name that a folder takes. */
enum { STEM_LIMIT = NAME_MAX - 32 };

static bool is_folder(const char *path, const struct stat *folder)
{
    struct stat about;
    return stat(path, &about) == 0 && about.st_dev == folder->st_dev &&
           about.st_ino == folder->st_ino;
}

/* Whether an operand is the folder or lies directly in it, as given or once links are followed. */
static bool reads_from(const char *operand, const struct stat *folder)
{
    char path[PATH_MAX];
    struct stat about;
    if (strcmp(operand, "-") == 0 || stat(operand, &about) != 0)
        return false;
    if (S_ISDIR(about.st_mode))
        return is_folder(operand, folder);
    snprintf(path, sizeof path, "%s", operand);
    return is_folder(dirname(path), folder) ||
           (realpath(operand, path) && is_folder(dirname(path), folder));
}

static void make_folders(const char *folder)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/", folder);
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
}

void drawings_prepare(drawings *drawings, const command *line)
{
    const char *path = drawings->folder;
    struct stat folder;
    make_folders(path);
    if ((mkdir(path, 0777) != 0 && errno != EEXIST) || stat(path, &folder) != 0 ||
        (S_ISDIR(folder.st_mode) && access(path, W_OK | X_OK) != 0))
        command_failed(line, "%s: cannot write drawings there: %s", path, strerror(errno));
    if (!S_ISDIR(folder.st_mode))
        command_failed(line, "%s: --draw needs a folder, and this is a file", path);
    for (char **operand = line->operands; *operand; operand++) {
        if (reads_from(*operand, &folder))
            command_misused(line, "drawings in %s could replace %s; give --draw another folder",
                            path, *operand);
    }
    drawings->taken = json_object();
    drawings->job = resume_job(line);
}

/* Fills `name` with `stem`, numbered if that is taken. Returns false without memory. */
static bool take_name(json_t *taken, const char *stem, char name[NAME_MAX])
{
    json_int_t number = json_integer_value(json_object_get(taken, stem));
    do {
        if (++number == 1)
            snprintf(name, NAME_MAX, "%s", stem);
        else
            snprintf(name, NAME_MAX, "%s-%lld", stem, (long long)number);
    } while (json_object_get(taken, name));
    return json_object_set_new_nocheck(taken, name, json_integer(1)) == 0 &&
           json_object_set_new_nocheck(taken, stem, json_integer(number)) == 0;
}

int drawings_write(drawings *drawings, weir_call *call, const char *path, const weir_field *png)
{
    char stem[STEM_LIMIT + 1], name[NAME_MAX], target[PATH_MAX + NAME_MAX + 8], cause_text[128];
    file_stem(strcmp(path, "-") == 0 ? "stdin" : path, stem, sizeof stem);
    if (!take_name(drawings->taken, stem, name))
        return weir_fail(call, "out of memory");
    snprintf(target, sizeof target, "%s/%s.png", drawings->folder, name);
    int cause = file_write(target, weir_data(png), weir_size(png), drawings->job);
    if (cause)
        return weir_fail(call, "%s: %s", target, strerror_r(cause, cause_text, sizeof cause_text));
    return WEIR_OK;
}

/* Each name follows its length and its number. A length of 0 ends the list. */
int drawings_save(const drawings *drawings, weir_call *call)
{
    for (void *next = json_object_iter(drawings->taken); next;
         next = json_object_iter_next(drawings->taken, next)) {
        const char *name = json_object_iter_key(next);
        int64_t head[] = {(int64_t)strlen(name) + 1,
                          json_integer_value(json_object_iter_value(next))};
        if (weir_save(call, head, sizeof head) || weir_save(call, name, (size_t)head[0]))
            return WEIR_FAILED;
    }
    return weir_save(call, (int64_t[2]){0}, sizeof(int64_t[2]));
}

int drawings_load(drawings *drawings, weir_call *call)
{
    int64_t head[2];
    int status;
    while ((status = weir_load(call, head, sizeof head)) == WEIR_OK && head[0]) {
        char name[NAME_MAX + 1] = "", target[PATH_MAX + NAME_MAX + 8];
        if (head[0] < 0 || head[0] > NAME_MAX || weir_load(call, name, (size_t)head[0]))
            return weir_fail(call, "the checkpoint's list of drawings is malformed");
        snprintf(target, sizeof target, "%s/%s.png", drawings->folder, name);
        if (access(target, F_OK) != 0)
            return weir_fail(call,
                             "%s was drawn before the checkpoint, and is gone; remove the "
                             "checkpoint to start again",
                             target);
        if (json_object_set_new_nocheck(drawings->taken, name, json_integer(head[1])) != 0)
            return weir_fail(call, "out of memory");
    }
    return status;
}
