/* A program with MPI and threads of its own, which embeds a net that tests numbers for primality.
 *
 *     mpicc mpi_host.c $(pkg-config --cflags --libs weir) -pthread -o mpi_host
 *     mpirun -np 3 ./mpi_host
 *
 * On rank 0 one thread pushes numbers and another pulls the primes. Meanwhile the main thread of
 * every rank takes part in a reduction of the host's own.
 *
 * With --checkpoint DIR the same command resumes after a crash. The totals are the host's and not
 * the net's, so it keeps them in a journal there, with an entry for each record that it pulls. */
#include <fcntl.h>
#include <mpi.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <weir/weir.h>

#ifndef LAST_NUMBER
#define LAST_NUMBER 50000
#endif

/* (<n>) -> (<prime>) */
static int keep_primes(weir_call *call)
{
    int64_t n = weir_tag(call, 0);
    for (int64_t divisor = 2; divisor * divisor <= n; divisor++)
        if (n % divisor == 0)
            return WEIR_OK;
    return weir_emit(call, 0, n);
}

struct job {
    weir_run *run;
    uint64_t pushed;
    long long primes, sum;
    int journal; /* or -1; entry N is the sum of the first N primes */
    char journal_path[4096];
};

static _Noreturn void give_up(const char *cause)
{
    fprintf(stderr, "mpi_host: %s\n", cause);
    MPI_Abort(MPI_COMM_WORLD, 1);
    exit(1);
}

/* Neither thread reports a failure: it ends their loops, and weir_wait gives the cause. */
static void *push_numbers(void *argument)
{
    struct job *job = argument;
    int status = WEIR_OK;
    for (int64_t n = 2 + (int64_t)job->pushed; n <= LAST_NUMBER && status == WEIR_OK; n++) {
        weir_record *record = weir_record_new();
        weir_record_set(record, "<n>", n);
        status = weir_push(job->run, record);
    }
    weir_close(job->run);
    return NULL;
}

static void *pull_primes(void *argument)
{
    struct job *job = argument;
    weir_record *record;
    while (weir_pull(job->run, &record) == WEIR_OK) {
        job->primes++;
        job->sum += weir_record_tag(record, "<prime>", 0);
        weir_record_free(record);
        if (job->journal >= 0 && pwrite(job->journal, &job->sum, sizeof job->sum,
                                        (off_t)(job->primes * sizeof job->sum)) != sizeof job->sum)
            give_up("cannot write the journal");
    }
    return NULL;
}

/* Goes back to the checkpoint, if there is one. Later entries will be written again. */
static void open_journal(struct job *job, const char *folder)
{
    uint64_t pulled;
    weir_checkpoint_covers(job->run, &job->pushed, &pulled);
    job->primes = (long long)pulled;
    snprintf(job->journal_path, sizeof job->journal_path, "%s/sums", folder);
    /* Add O_DSYNC if the journal is to survive a loss of power too. */
    job->journal = open(job->journal_path, O_RDWR | O_CREAT, 0600);
    if (job->journal < 0 || (pulled && pread(job->journal, &job->sum, sizeof job->sum,
                                             (off_t)(pulled * sizeof job->sum)) != sizeof job->sum))
        give_up("cannot read the journal");
}

/* Every rank of the communicator does this. */
static void start_net(struct job *job, const MPI_Comm *communicator, int rank, int argc,
                      char **argv)
{
    weir_options options = WEIR_OPTIONS_INIT;
    weir_error error;
    if (weir_options_parse(&options, &argc, argv, &error) != WEIR_OK)
        give_up(error.message);
    options.communicator = communicator;
    weir_net *net = weir_replicate(weir_box("primes", "(<n>) -> (<prime>)", keep_primes));
    if (weir_start(net, &options, &job->run, &error) != WEIR_OK)
        give_up(error.message);
    if (rank == 0 && options.checkpoint)
        open_journal(job, options.checkpoint);
}

int main(int argc, char **argv)
{
    int provided, rank;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &provided);
    if (provided < MPI_THREAD_MULTIPLE)
        give_up("this MPI does not let threads call it at the same time");
    MPI_Comm world = MPI_COMM_WORLD;
    MPI_Comm_rank(world, &rank);

    struct job job = {.journal = -1};
    start_net(&job, &world, rank, argc, argv);
    pthread_t pusher, puller;
    if (rank == 0 && (pthread_create(&pusher, NULL, push_numbers, &job) != 0 ||
                      pthread_create(&puller, NULL, pull_primes, &job) != 0))
        give_up("cannot start a thread");

    /* Weir has its own copy of the communicator, so its messages never meet these. */
    int one = 1, ranks;
    MPI_Allreduce(&one, &ranks, 1, MPI_INT, MPI_SUM, world);

    if (rank == 0) {
        pthread_join(pusher, NULL);
        pthread_join(puller, NULL);
    }
    weir_error error;
    int status = weir_wait(job.run, &error);
    if (job.journal >= 0 && status == WEIR_OK)
        unlink(job.journal_path);
    weir_free(job.run);
    if (rank == 0 && status != WEIR_OK)
        fprintf(stderr, "mpi_host: %s\n", error.message);
    else if (rank == 0)
        printf("ranks: %d, primes: %lld, their sum: %lld\n", ranks, job.primes, job.sum);
    MPI_Finalize();
    return status;
}
