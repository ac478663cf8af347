/* What can be known about records at some point in a net, without running it. */
#ifndef SNET_NET_ESTIMATE_H
#define SNET_NET_ESTIMATE_H

#include "snet/net/term.h"

enum {
    SNET_REMEMBERED = 32,   /* consumed labels; forgetting one only hides a failure */
    SNET_MAX_ESTIMATES = 64 /* at one point; beyond that, nothing is known there */
};

struct snet_estimate {
    bool open;        /* there may be other fields and tags, apart from those gone */
    bool any_binding; /* there may be other binding tags */
    size_t count, gone_count;
    char *has[SNET_MAX_LABELS];
    struct snet_loss {
        const char *label;
        const weir_net *consumer;
    } gone[SNET_REMEMBERED];
    const weir_net *maker; /* the last box, filter or cell on the way, or NULL */
    size_t steps;          /* how many of those were passed */
};

/* Starts as zeros. */
struct snet_estimates {
    struct snet_estimate *items;
    size_t count, capacity;
};

/* Makes `estimate` that of any record at all. */
void snet_estimate_forget(struct snet_estimate *estimate);

/* Makes `estimate` that of a record with just these labels. */
void snet_estimate_start(struct snet_estimate *estimate, const struct snet_labels *labels);

/* A label that keeps every such record from matching: one of the pattern's that they lack, or a
 * binding tag that it does not name. NULL if some may match. */
const char *snet_estimate_obstacle(const struct snet_estimate *estimate,
                                   const struct snet_labels *pattern);

bool snet_estimate_always_matches(const struct snet_estimate *estimate,
                                  const struct snet_labels *pattern);

/* The term that consumed `label`, or NULL. */
const weir_net *snet_estimate_consumer(const struct snet_estimate *estimate, const char *label);

/* Narrows the estimate to those records that match. */
void snet_estimate_match(struct snet_estimate *estimate, const struct snet_labels *pattern);

/* Flow inheritance: what a box or filter emits as `output` for a record that matches `pattern`. */
void snet_estimate_pass(struct snet_estimate *estimate, const weir_net *net,
                        const struct snet_labels *pattern, const struct snet_labels *output);

/* Adds an estimate unless the list covers it already. Returns false without memory. */
bool snet_estimates_add(struct snet_estimates *list, const struct snet_estimate *estimate);
void snet_estimates_clear(struct snet_estimates *list);

#endif
