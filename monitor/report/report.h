/* The report: one HTML page that says what limited a run and what would help. It is made from the
 * run's files alone, so it is the same at the end of the run and later. */
#ifndef MONITOR_REPORT_REPORT_H
#define MONITOR_REPORT_REPORT_H

#include "base/output.h"
#include "mapper/files.h"

struct monitor_document {
    mapper_source source;
    const json_t *value; /* NULL if there is none */
};

/* Only the summary is needed. A platform takes the place of the one in the summary. */
struct monitor_documents {
    struct monitor_document summary, profile, platform;
};

/* Everything that the page shows, as docs/observing.md describes it. */
int monitor_report(const struct monitor_documents *documents, json_t **report, weir_error *error);

int monitor_write_page(const json_t *report, base_output *output, weir_error *error);

#endif
