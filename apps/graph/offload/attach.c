#include "attach.h"

#include "turn.h"

#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define SIMULATOR "weir-device-sim"

enum { SILENT_SECONDS = 20 };

typedef struct attachment {
    offload offload;
    pid_t simulator; /* or 0 */
} attachment;

/* ---- The option. */

typedef struct assignment {
    long rank;
    const char *where;
} assignment;

/* A path may have "=" in it, so only digits before it make a rank. */
static assignment read_assignment(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    if (digits == 0 || text[digits] != '=')
        return (assignment){0, text};
    return (assignment){strtol(text, NULL, 10), text + digits + 1};
}

/* Checks all of them, so that every rank finds the same mistakes. */
static const char *own_device(const command *line, const command_list *devices)
{
    const char *own = NULL;
    for (size_t i = 0; i < devices->count; i++) {
        const char *text = devices->items[i];
        assignment one = read_assignment(text);
        if (!*one.where)
            command_misused(line, "--device: '%s' names no device; give sim or a path", text);
        if (command_ranks() && one.rank >= command_ranks())
            command_misused(line, "--device %s: there is no such rank; the last is %d", text,
                            command_ranks() - 1);
        for (size_t other = 0; other < i; other++)
            if (read_assignment(devices->items[other]).rank == one.rank)
                command_misused(line, "--device: rank %ld can have only one device", one.rank);
        if (one.rank == command_rank())
            own = one.where;
    }
    return own;
}

/* ---- The simulator. */

/* The one beside this program comes before any on the PATH. */
static const char *find_simulator(char path[static PATH_MAX])
{
    ssize_t length = readlink("/proc/self/exe", path, PATH_MAX - sizeof SIMULATOR);
    char *slash = length > 0 ? memrchr(path, '/', (size_t)length) : NULL;
    if (!slash)
        return SIMULATOR;
    memcpy(slash + 1, SIMULATOR, sizeof SIMULATOR);
    return access(path, X_OK) == 0 ? path : SIMULATOR;
}

/* It gets a process group of its own, so that a signal from a terminal or from mpirun reaches only
 * the run. It ends when its socket closes, however this process ends. Returns an errno value. */
static int spawn_simulator(int descriptor, pid_t *process)
{
    char path[PATH_MAX];
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, descriptor, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&files, descriptor, STDOUT_FILENO);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
    int cause = posix_spawnp(process, find_simulator(path), &files, &attributes,
                             (char *[]){SIMULATOR, NULL}, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return cause;
}

static device *open_simulator(const command *line, pid_t *process, weir_error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        command_failed(line, "device sim: cannot make a socket: %s", strerror(errno));
    int cause = spawn_simulator(ends[1], process);
    if (cause == ENOENT)
        command_failed(line, "device sim: " SIMULATOR " is neither beside this program nor on the "
                             "PATH; to build it, run tools/setup hardware and then scons");
    if (cause)
        command_failed(line, "device sim: cannot start " SIMULATOR ": %s", strerror(cause));
    close(ends[1]);
    return device_adopt(ends[0], "sim", SILENT_SECONDS, error);
}

/* ---- Attaching. */

void attach_device(const command *line, command_list *devices, job *work)
{
    static attachment self;
    const kernel *kernel = work->kernel;
    work->has_devices = devices->count;
    if (devices->count && !device_can_run(kernel->name))
        command_misused(line,
                        "%s cannot run on a device, which has no edge weights, and runs only "
                        "pagerank, katz and components",
                        kernel->name);
    const char *where = own_device(line, devices);
    free(devices->items);
    devices->items = NULL;
    if (!where)
        return;
    weir_error error;
    device *opened = strcmp(where, "sim") == 0 ? open_simulator(line, &self.simulator, &error)
                                               : device_open(where, SILENT_SECONDS, &error);
    if (!opened)
        command_failed(line, "%s", error.message);
    self.offload = offload_to(opened);
    work->sweeper = &self.offload.sweeper;
    /* With no rank to move shards to, a second one would only put edges on the link. */
    if (command_ranks() == 1 && !work->shards)
        device_sure_room(opened, &work->whole.vertices, &work->whole.edges);
}

void detach_device(job *work)
{
    attachment *self = (attachment *)work->sweeper;
    if (!self)
        return;
    device_close(self->offload.device);
    if (self->simulator) {
        kill(self->simulator, SIGKILL); /* one that has hung would not notice the socket */
        waitpid(self->simulator, NULL, 0);
    }
}
