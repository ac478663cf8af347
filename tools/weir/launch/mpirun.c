#include "tools/weir/launch/mpirun.h"

#include "base/error.h"
#include "tools/weir/launch/supervisor.h"
#include "transport/supervisor.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Takes `word`, which is NULL if it could not be made. */
static void append(struct mpirun *mpirun, char *word)
{
    char **words = word ? reallocarray(mpirun->words, mpirun->count + 2, sizeof *words) : NULL;
    if (!words) {
        free(word);
        mpirun->out_of_memory = true;
        return;
    }
    words[mpirun->count++] = word;
    words[mpirun->count] = NULL;
    mpirun->words = words;
}

static void add(struct mpirun *mpirun, const char *option, const char *value)
{
    append(mpirun, strdup(option));
    if (value)
        append(mpirun, strdup(value));
}

/* Returns `word` as the shell reads it, or NULL. */
static char *quoted(const char *word)
{
    char *text = malloc(4 * strlen(word) + 3), *end = text;
    if (!text)
        return NULL;
    *end++ = '\'';
    for (; *word; word++)
        end = *word == '\'' ? stpcpy(end, "'\\''") : mempcpy(end, word, 1);
    memcpy(end, "'", 2);
    return text;
}

/* ---- Finding programs */

static bool is_program(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && S_ISREG(file.st_mode) && access(path, X_OK) == 0;
}

/* Searches as the shell does. A login on another host may have a shorter PATH. */
static bool find_program(const char *name, char path[PATH_MAX])
{
    const char *folder = getenv("PATH");
    if (strchr(name, '/') || !folder)
        return snprintf(path, PATH_MAX, "%s", name) < PATH_MAX && is_program(path);
    for (;; folder++) {
        int length = (int)strcspn(folder, ":");
        if (snprintf(path, PATH_MAX, "%.*s%s/%s", length, folder, length ? "" : ".", name) <
                PATH_MAX &&
            is_program(path))
            return true;
        folder += length;
        if (!*folder)
            return false;
    }
}

/* Returns the major version of Open MPI that `name` belongs to, or 0. */
static int version_of(const char *name)
{
    char command[64], line[256];
    snprintf(command, sizeof command, "%s --version 2>&1 </dev/null", name);
    FILE *answer = popen(command, "r"); /* NOLINT(cert-env33-c): the names are constants */
    int version = 0;
    while (answer && fgets(line, sizeof line, answer))
        if (strstr(line, "(Open MPI) ") || strstr(line, "(OpenRTE) "))
            version = (int)strtol(strchr(line, ')') + 1, NULL, 10);
    if (answer)
        pclose(answer);
    return version;
}

/* Where MPICH is installed too, Debian may give it the plain name. */
static int add_mpirun(struct mpirun *mpirun)
{
    static const char *const names[] = {"mpirun", "mpirun.openmpi"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        int version = version_of(names[i]);
        if (version) {
            add(mpirun, names[i], NULL);
            return version;
        }
    }
    return 0;
}

/* ---- Where the ranks run */

/* Slurm, PBS, LSF and Grid Engine, from each of which mpirun takes its hosts. */
static bool in_batch_job(void)
{
    return getenv("SLURM_JOB_ID") || getenv("PBS_JOBID") || getenv("LSB_JOBID") ||
           getenv("PE_HOSTFILE");
}

bool mpirun_is_only_here(const struct launch *launch)
{
    return !launch->hosts && !in_batch_job();
}

bool mpirun_is_first_here(const struct launch *launch)
{
    if (!launch->hosts)
        return mpirun_is_only_here(launch);
    char own[HOST_NAME_MAX + 1] = "";
    gethostname(own, HOST_NAME_MAX);
    const char *const names[] = {own, "localhost", "127.0.0.1"};
    size_t length = strcspn(launch->hosts, ",");
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strncmp(launch->hosts, names[i], length) == 0 &&
            (length == strlen(names[i]) || (i == 0 && own[length] == '.')))
            return true;
    return false;
}

static void add_places(struct mpirun *mpirun, const struct launch *launch)
{
    char here[48];
    snprintf(here, sizeof here, "localhost:%" PRId64, launch->ranks);
    add(mpirun, "-np", strchr(here, ':') + 1);
    if (launch->hosts || mpirun_is_only_here(launch))
        add(mpirun, "--host", launch->hosts ? launch->hosts : here);
    add(mpirun, "--map-by", launch->hosts ? "slot:OVERSUBSCRIBE" : "node:OVERSUBSCRIBE");
    add(mpirun, "--bind-to", "none");
}

/* ---- The environment */

static void add_exports(struct mpirun *mpirun, const struct launch *launch)
{
    /* These are about this process, and would mislead the ranks. */
    unsetenv("WEIR_ALONE");
    unsetenv("WEIR_DIRECT_OUTPUT");
    unsetenv(TRANSPORT_NOTES_VARIABLE);
    for (char **variable = environ; *variable; variable++) {
        if (strncmp(*variable, "WEIR_", strlen("WEIR_")) == 0) {
            add(mpirun, "-x", NULL);
            append(mpirun, strndup(*variable, strcspn(*variable, "=")));
        }
    }
    for (int i = 0; i < launch->export_count; i++)
        add(mpirun, "-x", launch->exports[i]);
}

/* A setting that is in the user's environment stands. */
static void suggest(struct mpirun *mpirun, const char *variable, const char *value)
{
    mpirun->out_of_memory |= setenv(variable, value, 0) != 0;
}

static void set_parameters(struct mpirun *mpirun, const struct launch *launch, int version)
{
    /* With PoCL installed, hwloc would load it into mpirun, where it takes SIGUSR1. */
    suggest(mpirun, "HWLOC_PLUGINS_BLACKLIST", "hwloc_opencl");
    /* Version 4 would sleep between its signals to ranks that their supervisors have ended. */
    if (launch->restarts >= 0 && version < 5)
        suggest(mpirun, "OMPI_MCA_odls_base_sigkill_timeout", "0");
    if (mpirun_is_only_here(launch)) {
        suggest(mpirun, "OMPI_MCA_pml", "ob1");
        suggest(mpirun, "OMPI_MCA_btl", version >= 5 ? "self,sm" : "self,vader");
        if (version < 5) /* version 5 refuses to be kept to loopback */
            suggest(mpirun, "OMPI_MCA_oob_tcp_if_include", "lo");
    } else if (launch->interface) {
        suggest(mpirun, "OMPI_MCA_btl_tcp_if_include", launch->interface);
        suggest(mpirun, version >= 5 ? "PRTE_MCA_prte_if_include" : "OMPI_MCA_oob_tcp_if_include",
                launch->interface);
    }
}

/* ---- The command */

/* mpirun takes some arguments for its own wherever they stand, such as ":". So each is quoted, and
 * a shell on the rank's host undoes that. Its $0 is this program, which takes the streams and
 * supervises the rank. */
static void add_program(struct mpirun *mpirun, const char *path, const struct launch *launch,
                        const struct streams *streams)
{
    char self[PATH_MAX] = "", taking[128] = "", script[256];
    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0)
        snprintf(self, sizeof self, "%s", program_invocation_name);
    if (streams->listener >= 0)
        snprintf(taking, sizeof taking,
                 "[ \"$OMPI_COMM_WORLD_RANK\" = 0 ] && set -- \"$0\" launch %s %s \"$@\"; ",
                 STREAMS_OPTION, streams->name);
    snprintf(script, sizeof script, "eval \"set -- $*\"; %s%sexec \"$@\"",
             launch->restarts < 0 ? "" : "set -- \"$0\" launch " SUPERVISOR_OPTION " \"$@\"; ",
             taking);
    if (*taking && !isatty(STDIN_FILENO))
        add(mpirun, "--stdin", "none");
    add(mpirun, "/bin/sh", "-c");
    add(mpirun, script, self);
    append(mpirun, quoted(path));
    for (char *const *arguments = launch->program + 1; *arguments; arguments++)
        append(mpirun, quoted(*arguments));
}

int mpirun_prepare(struct mpirun *mpirun, const struct launch *launch,
                   const struct streams *streams, weir_error *error)
{
    const char *name = launch->program[0];
    char path[PATH_MAX];
    bool found = find_program(name, path);
    if (!found && mpirun_is_first_here(launch))
        return base_fail(error, "%s: no such program%s", name,
                         is_program(name) ? " in PATH; write ./ before its name" : "");
    /* Version 5 does not start without a home, which a service may lack. */
    const struct passwd *user = getenv("HOME") ? NULL : getpwuid(geteuid());
    suggest(mpirun, "HOME", user ? user->pw_dir : "/");
    int version = add_mpirun(mpirun);
    if (!version)
        return base_fail(error, "Open MPI's mpirun is not in PATH, or `mpirun --version` fails; "
                                "Debian has it in openmpi-bin");
    if (geteuid() == 0)
        add(mpirun, "--allow-run-as-root", NULL);
    /* Only version 4 can leave out the paragraphs that it adds to a program's own error. */
    mpirun->quiet = version < 5 && !launch->verbose && mpirun_is_only_here(launch);
    if (mpirun->quiet)
        add(mpirun, "--quiet", NULL);
    /* Otherwise it may move an unfinished line of output to standard error. */
    if (version >= 5) {
        add(mpirun, "--output", ":raw");
        suggest(mpirun, "WEIR_RAW_OUTPUT", "1"); /* for transport_needs_whole_lines */
    }
    add_places(mpirun, launch);
    add_exports(mpirun, launch);
    set_parameters(mpirun, launch, version);
    add_program(mpirun, found ? path : name, launch, streams);
    if (mpirun->out_of_memory)
        return base_no_memory(error);
    for (size_t i = 0; launch->verbose && i < mpirun->count; i++)
        fprintf(stderr, "%s%c", mpirun->words[i], i + 1 < mpirun->count ? ' ' : '\n');
    return WEIR_OK;
}

void mpirun_free(struct mpirun *mpirun)
{
    for (size_t i = 0; i < mpirun->count; i++)
        free(mpirun->words[i]);
    free(mpirun->words);
}
