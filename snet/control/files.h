/* The files of figures that the options ask for: profile, summary, report and trace. Rank 0 writes
 * them at the end of a successful run. */
#ifndef SNET_CONTROL_FILES_H
#define SNET_CONTROL_FILES_H

#include "snet/control/control.h"
#include "snet/task/staged.h"

/* Whether any of them needs the summary, and whether there is any at all. */
bool snet_wants_summary(const weir_options *options);
bool snet_wants_files(const weir_options *options);

/* A long run should not find out at its end that its figures have nowhere to go. */
int snet_check_files(const weir_options *options, weir_error *error);

/* Once the balancer has finished. They are left in `staged`, complete but without their names. */
int snet_write_files(const struct snet_control *control, struct snet_staged *staged,
                     weir_error *error);

#endif
