/* plain_stream SIZE SECONDS, on two ranks.
 *
 * Rank 0 sends messages for that long and never waits for an answer. Rank 1 prints the bytes a
 * second that arrived after the first half of the time, which TCP needs to reach its speed. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { MORE, LAST };

static void send_for(double seconds, const char *message, int size)
{
    for (double end = MPI_Wtime() + seconds; MPI_Wtime() < end;)
        MPI_Send(message, size, MPI_BYTE, 1, MORE, MPI_COMM_WORLD);
    MPI_Send(message, size, MPI_BYTE, 1, LAST, MPI_COMM_WORLD);
}

static double receive_all(double warm_up, char *message, int size)
{
    double first = 0, since = 0, bytes = 0;
    for (MPI_Status status = {.MPI_TAG = MORE}; status.MPI_TAG == MORE;) {
        MPI_Recv(message, size, MPI_BYTE, 0, MPI_ANY_TAG, MPI_COMM_WORLD, &status);
        double now = MPI_Wtime();
        first = first > 0 ? first : now;
        if (now - first <= warm_up)
            since = now;
        else
            bytes += size;
    }
    return bytes / (MPI_Wtime() - since);
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: plain_stream SIZE SECONDS\n", stderr);
        return 2;
    }
    int rank, size = (int)strtol(argv[1], NULL, 10);
    double seconds = strtod(argv[2], NULL);
    char *message = calloc(size, 1);
    if (!message)
        return 1;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == 0)
        send_for(seconds, message, size);
    else
        printf("%g\n", receive_all(seconds / 2, message, size));
    MPI_Finalize();
    free(message);
    return 0;
}
