/* What the names in a header say of their columns. */
#ifndef APPS_GRAPH_ROLES_H
#define APPS_GRAPH_ROLES_H

#include "../dialect.h"

/* How well names fit, in rising order. */
typedef enum fit {
    FIT_NONE,
    FIT_LOOSE,   /* src_ip and dst_ip; length_km */
    FIT_CUSTOM,  /* u and v; node1 and node2 */
    FIT_WITH_ID, /* FromNodeId and ToNodeId */
    FIT_EXACT    /* source and target; weight */
} fit;

typedef struct named_ends {
    fit fit;
    int source, target;
    bool tied; /* another pair fits as well */
} named_ends;

named_ends find_named_ends(const row *names);

/* Whether the name is plainly that of a source, or else of a target. */
bool names_an_end(span name, bool source);

/* 0 if it is no name for a weight, and otherwise the higher the better. */
int rate_weight_name(span name);
enum { EXACT_WEIGHT_NAME = 20 }; /* and above */

bool names_row_numbers(span name);    /* "", "Unnamed: 0" */
bool may_name_row_numbers(span name); /* "id", "no" */
bool names_a_time(span name);         /* "date", "unix_time" */
bool names_no_weight(span name);      /* "timestamp", "osmid" */

#endif
