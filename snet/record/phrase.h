/* Text for messages, cut short with "..." if need be, and returned by value. */
#ifndef SNET_RECORD_PHRASE_H
#define SNET_RECORD_PHRASE_H

#include <weir/status.h>

typedef struct snet_phrase {
    char text[320];
} snet_phrase;

void snet_phrase_add(snet_phrase *phrase, const char *format, ...) WEIR_PRINTF(2, 3);

#endif
