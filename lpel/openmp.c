/* Asking an OpenMP runtime, if the program has one, where it binds threads. */
#include "lpel/symbol.h"
#include "lpel/topology.h"

#include <stdlib.h>

static void *find(const char *name)
{
    void *symbol = dlsym(RTLD_DEFAULT, name);
    return symbol ? symbol : lpel_loaded_symbol("libgomp.so.1", name);
}

bool lpel_read_openmp_places(cpu_set_t *cpus)
{
    /* Without these there is no binding, and a call would only start a runtime for nothing. */
    if (!getenv("OMP_PROC_BIND") && !getenv("OMP_PLACES") && !getenv("GOMP_CPU_AFFINITY"))
        return false;
    int (*binding)(void) = (int (*)(void))find("omp_get_proc_bind");
    int (*count_places)(void) = (int (*)(void))find("omp_get_num_places");
    int (*count_cpus)(int) = (int (*)(int))find("omp_get_place_num_procs");
    void (*list_cpus)(int, int *) = (void (*)(int, int *))find("omp_get_place_proc_ids");
    if (!binding || !count_places || !count_cpus || !list_cpus || !binding())
        return false;
    CPU_ZERO(cpus);
    for (int place = count_places() - 1; place >= 0; place--) {
        int ids[CPU_SETSIZE], count = count_cpus(place);
        if (count > CPU_SETSIZE)
            return false;
        list_cpus(place, ids);
        for (int i = 0; i < count; i++)
            CPU_SET(ids[i], cpus);
    }
    return CPU_COUNT(cpus) > 0;
}
