/* A program whose one box reports on its process: probe cores|child|open PATH [OPTION...] */
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <weir/weir.h>

static int print_cores(weir_call *call)
{
    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    return weir_printf(call, "%d workers, %d cores\n", weir_workers(call), CPU_COUNT(&cores));
}

static int run_child(weir_call *call)
{
    return system(weir_context(call)) ? weir_fail(call, "the child failed") : WEIR_OK; /* NOLINT */
}

static int copy_to_pipe(weir_call *call)
{
    const char *path = weir_context(call);
    int fd, status = weir_open(call, path, path, O_WRONLY, &fd);
    if (status != WEIR_OK)
        return status;
    status = weir_write(call, fd, path, "hello\n", 6);
    close(fd);
    return status;
}

int main(int argc, char **argv)
{
    if (argc < 3)
        return WEIR_USAGE;
    weir_function *call = !strcmp(argv[1], "cores")   ? print_cores
                          : !strcmp(argv[1], "child") ? run_child
                                                      : copy_to_pipe;
    return weir_main(
        weir_box_with(.name = "probe", .signature = "-> (<n>)", .call = call, .context = argv[2]),
        argc - 2, argv + 2);
}
