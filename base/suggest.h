/* Finding the name that a mistyped one was meant to be. */
#ifndef BASE_SUGGEST_H
#define BASE_SUGGEST_H

/* Start with {.typed = name}, offer each known name, and read `best`: NULL if none is close. */
typedef struct base_suggestion {
    const char *typed;
    const char *best;
    int distance;
} base_suggestion;

void base_suggest_offer(base_suggestion *suggestion, const char *known);

/* The same for a list that ends with NULL. */
const char *base_suggest(const char *typed, const char *const *known);

/* The end of a message: "; did you mean \"best\"?", or nothing for NULL. */
typedef struct base_hint {
    char text[128];
} base_hint;

base_hint base_did_you_mean(const char *best);

#endif
