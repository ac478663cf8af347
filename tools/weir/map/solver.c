#include "tools/weir/map/solver.h"

#include "base/error.h"

#include <dlfcn.h>

#define FIND(name) (solver->name = (__typeof__(solver->name))dlsym(library, "Cbc_" #name))

int map_load_solver(map_solver *solver, weir_error *error)
{
    /* The first belongs to the installed headers; the others need no development package. */
    static const char *const names[] = {"libCbcSolver.so", "libCbcSolver.so.3.1",
                                        "libCbcSolver.so.3"};
    void *library = NULL;
    for (size_t i = 0; !library && i < sizeof names / sizeof *names; i++)
        library = dlopen(names[i], RTLD_LAZY);
    if (library && FIND(newModel) && FIND(loadProblem) && FIND(setInteger) && FIND(setLogLevel) &&
        FIND(setParameter) && FIND(solve) && FIND(bestSolution) && FIND(getBestPossibleObjValue) &&
        FIND(isProvenInfeasible) && FIND(isProvenOptimal) && FIND(isSecondsLimitReached))
        return WEIR_OK;
    return base_fail(error, "ilp needs the CBC solver (Debian: coinor-libcbc-dev): %s", dlerror());
}
