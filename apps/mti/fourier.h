/* FFTW plans that any thread may make. They are estimated, not timed, so that every run and every
 * rank chooses the same ones and gets the same bits. */
#ifndef APPS_MTI_FOURIER_H
#define APPS_MTI_FOURIER_H

#include <complex.h>

#include <fftw3.h>

/* Transforms each column of a matrix of `size` rows. Returns NULL on failure. */
fftwf_plan mti_plan(int size, int columns, float complex *in, float complex *out, int sign);

/* NULL is ignored. */
void mti_plan_free(fftwf_plan plan);

#endif
