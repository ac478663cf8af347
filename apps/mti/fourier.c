#include "fourier.h"

#include <pthread.h>

/* FFTW has one planner for the whole process. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

fftwf_plan mti_plan(int size, int columns, float complex *in, float complex *out, int sign)
{
    pthread_mutex_lock(&planner);
    fftwf_plan plan = fftwf_plan_many_dft(1, &size, columns, in, NULL, columns, 1, out, NULL,
                                          columns, 1, sign, FFTW_ESTIMATE);
    pthread_mutex_unlock(&planner);
    return plan;
}

void mti_plan_free(fftwf_plan plan)
{
    pthread_mutex_lock(&planner);
    if (plan)
        fftwf_destroy_plan(plan);
    pthread_mutex_unlock(&planner);
}
