/* The exact solver: asks CBC for a placement better than the one at hand.
 *
 * CBC runs in a child process. It looks at its clock only between linear programs, one of which can
 * take minutes, and it prints to standard output and aborts on numerical trouble. */
#include "base/error.h"
#include "base/number.h"
#include "tools/weir/map/program.h"

#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_COLUMNS = 200000, USUAL_SECONDS = 60 };

/* The objective at hand is scaled to this, far above CBC's absolute tolerances. */
static const double SCALE = 1000;

/* "Optimal" means that nothing is better by this share. */
static const double PRECISION = 1e-6;

/* In memory that the child shares. */
typedef struct verdict {
    bool found, complete;
    double least; /* objective of any placement */
    int placement[];
} verdict;

int map_check_exact_size(const map_job *job, weir_error *error)
{
    double nodes = job->platform.node_count;
    if (fmax(map_program_columns(job), nodes * nodes) <= MOST_COLUMNS)
        return WEIR_OK;
    return base_fail(
        error,
        "too large for ilp: streams x nodes x nodes + tasks x nodes may be at most %d; "
        "use --algorithm auto with --time",
        MOST_COLUMNS);
}

static void read_verdict(const map_solver *cbc, const map_job *job, Cbc_Model *model,
                         verdict *verdict)
{
    const double *best = cbc->bestSolution(model);
    int nodes = job->platform.node_count;
    for (int i = 0; best && i < job->graph.task_count * nodes; i++)
        if (best[i] > 0.5)
            verdict->placement[i / nodes] = i % nodes;
    verdict->found = best;
    verdict->complete = !cbc->isSecondsLimitReached(model) &&
                        (cbc->isProvenOptimal(model) || cbc->isProvenInfeasible(model));
    verdict->least = cbc->getBestPossibleObjValue(model);
}

static _Noreturn void run_solver(const map_solver *cbc, const map_job *job, double unit,
                                 double most, verdict *verdict)
{
    double seconds =
        job->request.options.seconds > 0 ? job->request.options.seconds : USUAL_SECONDS;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGALRM, SIG_DFL);
    alarm((unsigned)fmin(1.1 * seconds + 2, 1e9));
    dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
    Cbc_Model *model = map_build_program(cbc, job, unit, most);
    if (!model)
        _exit(WEIR_FAILED);
    cbc->setLogLevel(model, 0);
    cbc->setParameter(model, "timeMode", "elapsed");
    cbc->setParameter(model, "seconds", base_format_number(seconds, 6).text);
    cbc->setParameter(model, "cutoff", base_format_number(most, 0).text);
    cbc->setParameter(model, "preprocess", "off");
    cbc->solve(model);
    read_verdict(cbc, job, model, verdict);
    _exit(WEIR_OK);
}

/* The period or the cut; INFINITY for a placement that does not work. */
static double objective_of(const map_job *job, const int *placement, double *least)
{
    *least = 0;
    if (map_is_cut(job))
        return mapper_check_fit(&job->graph, &job->platform, placement, NULL)
                   ? INFINITY
                   : mapper_measure_cut(&job->graph, &job->platform, placement).cost;
    mapper_evaluation evaluation;
    if (mapper_evaluate(&job->graph, &job->platform, job->request.options.paper_model, placement,
                        &evaluation, NULL))
        return INFINITY;
    double period = 1 / evaluation.throughput;
    *least = 1 / evaluation.bound;
    mapper_evaluation_free(&evaluation);
    return period;
}

/* For scaling, when no placement is at hand to give the size of the objective. */
static double guess_objective(const map_job *job, double least)
{
    double bytes = 0;
    for (int i = 0; i < job->graph.stream_count; i++)
        bytes += job->graph.streams[i].bytes;
    double guess = map_is_cut(job) ? bytes : least;
    return guess > 0 ? guess : 1;
}

static int consult_solver(const map_job *job, double unit, double most, verdict *verdict,
                          weir_error *error)
{
    map_solver cbc;
    if (map_load_solver(&cbc, error))
        return WEIR_FAILED;
    pid_t child = fork();
    if (child < 0)
        return base_fail(error, "cannot start the solver: %m");
    if (child == 0)
        run_solver(&cbc, job, unit, most, verdict);
    int status = 0;
    waitpid(child, &status, 0);
    if (status == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM))
        return WEIR_OK;
    return base_fail(error, "the solver failed: %s",
                     WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "out of memory");
}

int map_solve_exactly(map_job *job, bool placed, weir_error *error)
{
    size_t size = job->graph.task_count * sizeof(int);
    double least = 0, unused, best = placed ? objective_of(job, job->placement, &least) : INFINITY;
    job->optimal = best <= least * (1 + PRECISION);
    if (job->optimal)
        return WEIR_OK;
    verdict *verdict = mmap(NULL, sizeof *verdict + size, PROT_READ | PROT_WRITE,
                            MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (verdict == MAP_FAILED)
        return base_no_memory(error);
    double unit = (isinf(best) ? guess_objective(job, least) : best) / SCALE;
    int status =
        consult_solver(job, unit, isinf(best) ? 1e15 : SCALE * (1 - PRECISION), verdict, error);
    /* CBC's tolerances may let a placement through that does not quite fit. */
    double found = verdict->found ? objective_of(job, verdict->placement, &unused) : INFINITY;
    if (found < best) {
        best = found;
        memcpy(job->placement, verdict->placement, size);
    }
    job->optimal = verdict->complete && (!verdict->found || isfinite(found));
    if (verdict->least * unit < best)
        least = fmax(least, verdict->least * unit);
    job->limit = map_is_cut(job) ? least : 1 / least;
    munmap(verdict, sizeof *verdict + size);
    if (status == WEIR_OK && isinf(best))
        return base_fail(error, "%s placement that %s",
                         job->optimal ? "there is no" : "the time ran out before any",
                         map_is_cut(job) ? "fits the capacities and links" : "has any throughput");
    return status;
}
