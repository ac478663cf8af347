#include "transport/launcher.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/random.h"

/* The process that took the rank. A copy made by fork is another. */
static _Atomic pid_t holder;

static const char *text_of(const char *name)
{
    const char *text = getenv(name);
    return text ? text : "";
}

static long number_of(const char *name)
{
    return strtol(text_of(name), NULL, 10);
}

/* A batch script has Slurm's variables too, but only srun sets the size of a step. What is typed
 * into the shell of `srun --pty` runs once, whatever that size; other tasks have no terminal. */
static long slurm_tasks(void)
{
    int terminal = getenv("SLURM_PTY_PORT") ? open("/dev/tty", O_RDONLY | O_CLOEXEC) : -1;
    if (terminal < 0)
        return number_of("SLURM_STEP_NUM_TASKS");
    close(terminal);
    return 1;
}

static bool has_launcher(void)
{
    return getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMIX_RANK") || getenv("PMI_RANK") ||
           slurm_tasks() > 1;
}

static bool under_open_mpi_5(void)
{
    return getenv("PRTE_LAUNCHED") != NULL;
}

static bool asked_to_run_alone(void)
{
    const char *value = text_of("WEIR_ALONE");
    return *value && strcmp(value, "0") != 0;
}

static bool is_launchers(const char *variable)
{
    static const char *const prefixes[] = {"OMPI_", "PMIX_", "PMI_", "PRTE_",
                                           "SLURM_STEP_NUM_TASKS="};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (strncmp(variable, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return false;
}

/* This comes before main, because programs read these variables too, to learn whether they are the
 * first rank. It also lets a program that runs alone start a job of its own. */
__attribute__((constructor)) static void forget_inherited_rank(void)
{
    const char *joined = getenv("WEIR_JOINED");
    if (has_launcher() &&
        (asked_to_run_alone() || (joined && strcmp(joined, text_of("PMIX_NAMESPACE")) == 0))) {
        char **kept = environ;
        for (char **variable = environ; *variable; variable++)
            if (!is_launchers(*variable))
                *kept++ = *variable;
        *kept = NULL;
    }
    unsetenv("WEIR_JOINED");
}

/* ---- Taking the rank */

/* Names a file that stands for this rank, in the folder that the launcher removes with the job. */
static bool name_marker(char path[PATH_MAX])
{
    const char *folder = text_of("PMIX_SERVER_TMPDIR");
    if (!*folder || strcmp(folder, text_of("PMIX_SYSTEM_TMPDIR")) == 0)
        return false;
    const char *const names[] = {"PMIX_NAMESPACE", "PMIX_SERVER_URI2"};
    uint64_t job = 0;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        for (const char *c = text_of(names[i]); *c; c++)
            job = base_mix(job + (unsigned char)*c);
    return snprintf(path, PATH_MAX, "%s/weir.%" PRIx64 ".%ld", folder, job,
                    number_of("PMIX_RANK")) < PATH_MAX;
}

bool transport_launched(void)
{
    if (holder)
        return holder == getpid() && has_launcher();
    /* The next program in a job of one rank loses nothing by running alone. */
    char marker[PATH_MAX];
    if (number_of("OMPI_COMM_WORLD_SIZE") == 1 && name_marker(marker) && access(marker, F_OK) == 0)
        return false;
    return has_launcher() && !asked_to_run_alone();
}

/* The marker stays locked until the process ends. Only Open MPI 5 lets another take over then. */
int launcher_take_rank(weir_error *error)
{
    char marker[PATH_MAX];
    if (!name_marker(marker))
        return WEIR_OK;
    bool used = access(marker, F_OK) == 0;
    int file = open(marker, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    bool in_use = file >= 0 && lockf(file, F_TLOCK, 0) != 0 && (errno == EAGAIN || errno == EACCES);
    if (file < 0 || (!in_use && (!used || under_open_mpi_5())))
        return WEIR_OK;
    close(file);
    return base_fail(error,
                     "another program %s rank %ld of this job, and MPI cannot start twice in one "
                     "rank; launch each program separately, or set WEIR_ALONE=1 to run this one "
                     "alone",
                     in_use ? "is" : "has been", number_of("PMIX_RANK"));
}

int launcher_keep_rank(weir_error *error)
{
    if (!holder && setenv("WEIR_JOINED", text_of("PMIX_NAMESPACE"), 1) != 0)
        return base_no_memory(error);
    holder = getpid();
    return WEIR_OK;
}

/* Open MPI makes each process a world of its own when it does not speak the launcher's protocol. */
int launcher_check_world(int size, weir_error *error)
{
    static const char alone[] = "or set WEIR_ALONE=1 if each is to run alone";
    long tasks = slurm_tasks(), processes = number_of("PMI_SIZE");
    /* Under mpirun, Slurm's variables count mpirun's daemons. */
    if (size > 1 || getenv("OMPI_COMM_WORLD_SIZE"))
        return WEIR_OK;
    /* srun --mpi=pmi2 sets both. So does MPICH's mpiexec within Slurm, but it names itself. */
    if (tasks > 1 && !getenv("MPI_LOCALNRANKS"))
        return base_fail(error,
                         "srun started %ld tasks without PMIx, so Open MPI cannot join them; use "
                         "srun --mpi=pmix or weir launch, %s",
                         tasks, alone);
    if (processes > 1)
        return base_fail(error,
                         "the launcher of another MPI, such as MPICH's mpiexec, started %ld "
                         "processes, which Open MPI cannot join; use weir launch or Open MPI's "
                         "mpirun, %s",
                         processes, alone);
    return WEIR_OK;
}

/* ---- How mpirun treats a rank */

/* The file reads "PID (NAME) STATE PARENT ...". Returns 0 if it cannot be read. */
static pid_t parent_of(pid_t process)
{
    char path[32], text[128] = "";
    snprintf(path, sizeof path, "/proc/%d/stat", (int)process);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    const char *end = read(file, text, sizeof text - 1) > 0 ? strrchr(text, ')') : NULL;
    close(file);
    return end && strlen(end) > 3 ? (pid_t)strtol(end + 3, NULL, 10) : 0;
}

/* An unbound rank has the launcher's own cores. Each rank leads a process group, so the launcher is
 * found past any script between the two. Only Open MPI 4 says whether it has bound the rank. */
int transport_unbound_cores(void)
{
    if (!under_open_mpi_5() && !getenv("OMPI_MCA_orte_bound_at_launch"))
        return 0;
    cpu_set_t cores;
    pid_t launcher = parent_of(getpgrp());
    return launcher && sched_getaffinity(launcher, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores)
                                                                              : 0;
}

bool transport_forwards_output(void)
{
    return getenv("OMPI_COMM_WORLD_SIZE") && !getenv("WEIR_DIRECT_OUTPUT");
}

bool launcher_joins_streams(void)
{
    return under_open_mpi_5();
}

bool transport_needs_whole_lines(void)
{
    return launcher_joins_streams() && transport_forwards_output() && !getenv("WEIR_RAW_OUTPUT");
}
