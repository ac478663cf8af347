#include "transport/mpi_process.h"

#include <glob.h>
#include <mpi.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "transport/launcher.h"

enum { REMARKS_SIZE = 16 << 10 }; /* a run has a few, of a line each */

static struct {
    pthread_mutex_t lock;
    int users; /* those that left in disorder still count */
    pid_t starter;
    char remarks[REMARKS_SIZE]; /* for standard error, at exit */
} process = {.lock = PTHREAD_MUTEX_INITIALIZER};

void mpi_process_lock(void)
{
    pthread_mutex_lock(&process.lock);
}

void mpi_process_unlock(void)
{
    pthread_mutex_unlock(&process.lock);
}

bool mpi_process_defer_remark(const char *line)
{
    mpi_process_lock();
    size_t used = strlen(process.remarks), size = strlen(line) + 1;
    bool kept = process.starter == getpid() && size <= REMARKS_SIZE - used;
    if (kept)
        memcpy(process.remarks + used, line, size);
    mpi_process_unlock();
    return kept;
}

/* On a communicator of its own, so as not to meet a message that the program has left unread. */
static void hand_remarks_over(void)
{
    MPI_Comm world;
    int rank, size;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (size == 1 || MPI_Comm_dup(MPI_COMM_WORLD, &world) != MPI_SUCCESS)
        return;
    char *remarks = process.remarks;
    if (rank == 0)
        MPI_Send(remarks, (int)strlen(remarks) + 1, MPI_CHAR, 1, 0, world);
    if (rank == 1) {
        fputs(remarks, stderr);
        MPI_Recv(remarks, REMARKS_SIZE, MPI_CHAR, 0, 0, world, MPI_STATUS_IGNORE);
        fputs(remarks, stderr);
    }
    if (rank <= 1)
        *remarks = '\0';
    MPI_Comm_free(&world);
}

/* MPI_Finalize waits for every rank, so a rank that is in trouble must exit without it. */
static void end_mpi(void)
{
    if (process.starter != getpid())
        return;
    mpi_process_lock();
    int ended;
    if (process.users == 0 && MPI_Finalized(&ended) == MPI_SUCCESS && !ended) {
        if (launcher_joins_streams())
            hand_remarks_over();
        MPI_Finalize();
    }
    fputs(process.remarks, stderr);
    mpi_process_unlock();
}

static bool has_fabric(void)
{
    glob_t found;
    int status = glob("{/sys/class/infiniband/*,/dev/{ipath,hfi1,cxi,kgni}*}",
                      GLOB_BRACE | GLOB_NOSORT, NULL, &found);
    globfree(&found);
    return status != GLOB_NOMATCH;
}

/* Returns whether it set the variable. The user's own setting stands. */
static bool suggest(const char *name, const char *value)
{
    return !getenv(name) && setenv(name, value, 0) == 0;
}

static int start_mpi(weir_error *error)
{
    /* The drivers of these fabrics spend 0.2 s timing the CPU as they load, hardware or not. */
    static const char drivers[] = "OMPI_MCA_mtl";
    /* With more ranks than cores, each empty poll would give a time slice away. */
    static const char yielding[] = "OMPI_MCA_mpi_yield_when_idle";
    /* UCX, if MPI loads it now, would take SIGHUP. */
    static const char debugging[] = "UCX_DEBUG_SIGNO";
    if (launcher_take_rank(error))
        return WEIR_FAILED;
    bool set_drivers = !has_fabric() && suggest(drivers, "^psm,psm2,ofi");
    bool set_yielding = suggest(yielding, "0"), set_debugging = suggest(debugging, "0");
    int level, code = MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
    if (set_drivers)
        unsetenv(drivers);
    if (set_yielding)
        unsetenv(yielding);
    if (set_debugging)
        unsetenv(debugging);
    if (code != MPI_SUCCESS)
        return base_fail(error, "MPI did not start (error %d)", code);
    process.starter = getpid();
    return atexit(end_mpi) ? base_no_memory(error) : WEIR_OK;
}

static int prepare(bool may_start, weir_error *error)
{
    int started, ended, level;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (ended)
        return base_usage(error, "MPI has been finalised, and cannot start again in this process");
    if (!started && !may_start)
        return base_usage(error, "a communicator was given, but MPI has not been started");
    if (!started && start_mpi(error))
        return WEIR_FAILED;
    MPI_Query_thread(&level);
    if (level < MPI_THREAD_SERIALIZED)
        return base_usage(error,
                          "Weir calls MPI from a thread of its own: start MPI with MPI_Init_thread "
                          "and MPI_THREAD_MULTIPLE, or MPI_THREAD_SERIALIZED if the program makes "
                          "no MPI calls during a run");
    int size;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (may_start && launcher_check_world(size, error))
        return WEIR_FAILED;
    return launcher_keep_rank(error);
}

int mpi_process_join(bool may_start, weir_error *error)
{
    mpi_process_lock();
    int status = prepare(may_start, error);
    process.users += status == WEIR_OK;
    mpi_process_unlock();
    return status;
}

void mpi_process_leave(bool orderly)
{
    mpi_process_lock();
    process.users -= orderly;
    mpi_process_unlock();
}
