/* How the simulator stands in for a function. SConscript has the linker send every call of it, from
 * any other file of the program, to NAME_simulated. The compiler checks that the two have one type,
 * and NAME_real is the function itself. */
#ifndef TOOLS_SIMULATION_REPLACE_H
#define TOOLS_SIMULATION_REPLACE_H

#define REPLACE(name)                                                                              \
    __typeof__(name) name##_simulated __asm__("__wrap_" #name), name##_real __asm__("__"           \
                                                                                    "real_" #name)

#endif
