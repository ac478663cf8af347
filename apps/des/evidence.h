/* Telling plaintext from what a wrong key gives. */
#ifndef APPS_DES_EVIDENCE_H
#define APPS_DES_EVIDENCE_H

#include "modes.h"

typedef struct des_sample {
    const uint8_t *bytes; /* the start of the ciphertext */
    size_t size;
    bool whole;  /* it is all of it */
    bool padded; /* if the mode has padding */
} des_sample;

/* Decrypts the start of the sample, and says in bits how unlike random bytes that is. A wrong key
 * gets n bits or more with a chance of about 2^-n. So may the right one, if the plaintext is
 * compressed. */
double des_evidence(const des_sample *sample, const des_secret *secret, int mode);

#endif
