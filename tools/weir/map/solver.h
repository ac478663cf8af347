/* The CBC solver, loaded when it is needed. Linking it, with LAPACK and the runtimes of C++ and
 * Fortran, would add more to every start of `weir` than a whole remapping takes. */
#ifndef TOOLS_WEIR_MAP_SOLVER_H
#define TOOLS_WEIR_MAP_SOLVER_H

#include <Cbc_C_Interface.h>
#include <weir/status.h>

/* CBC's functions, without their prefix. */
typedef struct map_solver {
    __typeof__(Cbc_newModel) *newModel;
    __typeof__(Cbc_loadProblem) *loadProblem;
    __typeof__(Cbc_setInteger) *setInteger;
    __typeof__(Cbc_setLogLevel) *setLogLevel;
    __typeof__(Cbc_setParameter) *setParameter;
    __typeof__(Cbc_solve) *solve;
    __typeof__(Cbc_bestSolution) *bestSolution;
    __typeof__(Cbc_getBestPossibleObjValue) *getBestPossibleObjValue;
    __typeof__(Cbc_isProvenInfeasible) *isProvenInfeasible;
    __typeof__(Cbc_isProvenOptimal) *isProvenOptimal;
    __typeof__(Cbc_isSecondsLimitReached) *isSecondsLimitReached;
} map_solver;

/* The library stays loaded. */
int map_load_solver(map_solver *solver, weir_error *error);

#endif
