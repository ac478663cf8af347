#ifndef APPS_MTI_SIMULATE_H
#define APPS_MTI_SIMULATE_H

/* `weir-mti simulate`, whose name is in argv[0]. Returns the exit status. */
int mti_simulate(int argc, char **argv);

#endif
