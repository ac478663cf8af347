/* A circuit for one S-box. With six inputs, a signal's whole truth table fits in one word. */
#ifndef APPS_DES_GENERATOR_CIRCUIT_H
#define APPS_DES_GENERATOR_CIRCUIT_H

#include <stdbool.h>
#include <stdint.h>

enum { INPUTS = 6, OUTPUTS = 4, MOST_SIGNALS = 512 };

/* A gate is any function of three signals: bit 4a + 2b + c of `function` is its value, as in
 * VPTERNLOG. These are the functions that every vector unit has. */
enum { NOT = 0x0f, AND = 0xc0, OR = 0xfc, XOR = 0x3c, AND_NOT = 0x30 };

typedef struct {
    uint16_t from[3];
    uint8_t function;
} gate;

/* The inputs come first, and each gate comes after those that it reads. */
typedef struct {
    int count;
    int outputs[OUTPUTS];
    gate gates[MOST_SIGNALS];
    uint64_t truth[MOST_SIGNALS];
} circuit;

/* A correct but large circuit, of two-input gates or of any. */
void circuit_from_table(circuit *made, int box, bool ternary);

/* Appends a gate and returns its signal. */
int circuit_add(circuit *self, int function, int a, int b, int c);

/* The inputs for which `signal` affects an output. Marks the signals that depend on it. */
uint64_t circuit_care(const circuit *self, int signal, bool *dependent);

/* Copies what the outputs need, reading `replacement` wherever `signal` was read. */
void circuit_rewire(circuit *copy, const circuit *self, int signal, int replacement);

/* Makes the circuit smaller by simulated annealing. The same arguments give the same result. */
void circuit_shrink(circuit *best, bool ternary, long steps, unsigned seed);

#endif
