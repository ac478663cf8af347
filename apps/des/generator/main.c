/* Derives circuits for the S-boxes from the standard's tables, and prints them as a C header. */
#include "circuit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void print_signal(const char *before, int signal)
{
    if (signal < INPUTS)
        printf("%sin[%d]", before, signal);
    else
        printf("%sg%d", before, signal - INPUTS);
}

static void print_gate(gate gate, bool ternary)
{
    if (ternary) {
        printf("TERNARY(0x%02x", gate.function);
        for (int i = 0; i < 3; i++)
            print_signal(", ", gate.from[i]);
        printf(")");
    } else if (gate.function == NOT) {
        print_signal("~", gate.from[0]);
    } else {
        print_signal("", gate.from[0]);
        print_signal(gate.function == AND   ? " & "
                     : gate.function == OR  ? " | "
                     : gate.function == XOR ? " ^ "
                                            : " & ~",
                     gate.from[1]);
    }
}

static void print_circuit(const circuit *self, int box, bool ternary)
{
    int to_a_line = ternary ? 2 : 4;
    printf("\n/* %d gates */\n", self->count - INPUTS);
    printf("INLINE void sbox%d(const slice *in, slice *out)\n{", box + 1);
    for (int signal = INPUTS; signal < self->count; signal++) {
        bool first = (signal - INPUTS) % to_a_line == 0;
        print_signal(!first ? ", " : signal == INPUTS ? "\n    slice " : ";\n    slice ", signal);
        printf(" = ");
        print_gate(self->gates[signal], ternary);
    }
    for (int i = 0; i < OUTPUTS; i++) {
        printf(";\n    out[%d]", i);
        print_signal(" = ", self->outputs[i]);
    }
    printf(";\n}\n");
}

int main(int argc, char **argv)
{
    bool ternary = argc == 4 && !strcmp(argv[1], "ternary");
    long runs = argc == 4 ? strtol(argv[2], NULL, 10) : 0;
    long steps = argc == 4 ? strtol(argv[3], NULL, 10) : 0;
    if (runs < 1 || steps < 1 || (!ternary && strcmp(argv[1], "binary"))) {
        fprintf(stderr, "Usage: des-circuits binary|ternary RUNS STEPS > HEADER\n");
        return 2;
    }
    printf("/* The S-boxes as circuits, most significant bit first. Do not edit: this is the "
           "output of\n"
           " * `des-circuits %s %ld %ld`, which is built from generator/. */\n"
           "/* clang-format off */\n",
           argv[1], runs, steps);
    for (int box = 0; box < 8; box++) {
        circuit best, tried;
        for (long run = 0; run < runs; run++) {
            circuit_from_table(&tried, box, ternary);
            circuit_shrink(&tried, ternary, steps, run);
            if (run == 0 || tried.count < best.count)
                best = tried;
        }
        print_circuit(&best, box, ternary);
    }
    return fflush(stdout) != 0;
}
