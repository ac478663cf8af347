#include "circuit.h"

#include "apps/des/standard.h"

#include <string.h>

enum { SELECT = 0xca }; /* a ? b : c */

static uint64_t choose(uint64_t condition, uint64_t yes, uint64_t no)
{
    return no ^ (condition & (yes ^ no));
}

static uint64_t evaluate(gate gate, const uint64_t *truth)
{
    uint64_t a = truth[gate.from[0]], b = truth[gate.from[1]], c = truth[gate.from[2]];
    uint64_t given[4];
    for (int ab = 0; ab < 4; ab++)
        given[ab] = choose(c, -(uint64_t)(gate.function >> (2 * ab + 1) & 1),
                           -(uint64_t)(gate.function >> 2 * ab & 1));
    return choose(a, choose(b, given[3], given[2]), choose(b, given[1], given[0]));
}

int circuit_add(circuit *self, int function, int a, int b, int c)
{
    gate added = {{a, b, c}, function};
    self->gates[self->count] = added;
    self->truth[self->count] = evaluate(added, self->truth);
    return self->count++;
}

static int add_pair(circuit *self, int function, int a, int b)
{
    return circuit_add(self, function, a, b, b);
}

/* Shannon's expansion of `wanted`, which does not depend on the inputs before `input`. */
static int expand(circuit *self, uint64_t wanted, int input, bool ternary)
{
    for (int signal = 0; signal < self->count; signal++)
        if (self->truth[signal] == wanted)
            return signal;
    if (wanted == 0)
        return add_pair(self, XOR, 0, 0);
    if (wanted == UINT64_MAX)
        return circuit_add(self, NOT, expand(self, 0, input, ternary), 0, 0);
    int distance = 32 >> input;
    uint64_t set = wanted & self->truth[input], clear = wanted & ~self->truth[input];
    set |= set >> distance;
    clear |= clear << distance;
    int low = expand(self, clear, input + 1, ternary);
    if (ternary)
        return circuit_add(self, SELECT, input, expand(self, set, input + 1, true), low);
    int change = expand(self, set ^ clear, input + 1, false);
    return add_pair(self, XOR, low, add_pair(self, AND, input, change));
}

void circuit_from_table(circuit *made, int box, bool ternary)
{
    *made = (circuit){.count = INPUTS};
    uint64_t wanted[OUTPUTS] = {0};
    for (unsigned six = 0; six < 64; six++) {
        for (int i = 0; i < INPUTS; i++)
            made->truth[i] |= (uint64_t)(six >> (INPUTS - 1 - i) & 1) << six;
        for (int i = 0; i < OUTPUTS; i++)
            wanted[i] |= (uint64_t)(des_substitute(box, six) >> (OUTPUTS - 1 - i) & 1) << six;
    }
    for (int i = 0; i < OUTPUTS; i++)
        made->outputs[i] = expand(made, wanted[i], 0, ternary);
}

uint64_t circuit_care(const circuit *self, int signal, bool *dependent)
{
    uint64_t flipped[MOST_SIGNALS], care = 0;
    memcpy(flipped, self->truth, self->count * sizeof *flipped);
    memset(dependent, 0, self->count);
    flipped[signal] = ~self->truth[signal];
    dependent[signal] = true;
    for (int later = signal + 1; later < self->count; later++) {
        const uint16_t *from = self->gates[later].from;
        dependent[later] = dependent[from[0]] || dependent[from[1]] || dependent[from[2]];
        if (dependent[later])
            flipped[later] = evaluate(self->gates[later], flipped);
    }
    for (int i = 0; i < OUTPUTS; i++)
        care |= flipped[self->outputs[i]] ^ self->truth[self->outputs[i]];
    return care;
}

/* `places` has each signal's number in the copy, or 0 for a gate that is not there yet. */
static int copy_signal(circuit *copy, const circuit *self, int wanted, int signal, int replacement,
                       uint16_t *places)
{
    if (wanted == signal)
        wanted = replacement;
    if (wanted < INPUTS)
        return wanted;
    if (!places[wanted]) {
        gate old = self->gates[wanted];
        int from[3];
        for (int i = 0; i < 3; i++)
            from[i] = copy_signal(copy, self, old.from[i], signal, replacement, places);
        places[wanted] = circuit_add(copy, old.function, from[0], from[1], from[2]);
    }
    return places[wanted];
}

void circuit_rewire(circuit *copy, const circuit *self, int signal, int replacement)
{
    uint16_t places[MOST_SIGNALS] = {0};
    copy->count = INPUTS;
    memcpy(copy->truth, self->truth, INPUTS * sizeof *copy->truth);
    for (int i = 0; i < OUTPUTS; i++)
        copy->outputs[i] = copy_signal(copy, self, self->outputs[i], signal, replacement, places);
}
