/* Shrinks a circuit by rewriting one signal at a time. A signal matters only for some of the 64
 * inputs, and any expression that agrees with it on those can take its place. Most rewrites keep
 * the size or add a gate; now and then one leaves several gates unused. */
#include "circuit.h"

#include <math.h>
#include <stdlib.h>

enum { NONE = -1 };

/* What a signal has to be: 1 on the inputs in `on`, 0 on those in `off`, anything elsewhere. */
typedef struct {
    uint64_t on, off;
} goal;

typedef struct {
    circuit *circuit;
    bool ternary;
    unsigned short random[3];
    int count;
    int usable[MOST_SIGNALS]; /* in random order */
    uint64_t truth[MOST_SIGNALS];
} search;

static int below(search *self, int limit)
{
    return (int)(nrand48(self->random) % limit);
}

static bool meets(uint64_t truth, goal goal)
{
    return !((goal.on & ~truth) | (goal.off & truth));
}

static bool mixed(goal goal, uint64_t where)
{
    return (goal.on & where) && (goal.off & where);
}

/* The inputs on which two signals have the values in the two bits of `values`. */
static uint64_t quarter(uint64_t a, uint64_t b, int values)
{
    return (values & 2 ? a : ~a) & (values & 1 ? b : ~b);
}

static int add_binary(search *self, int function, int i, int j)
{
    return circuit_add(self->circuit, function, self->usable[i], self->usable[j], self->usable[j]);
}

static int one_binary_gate(search *self, goal goal)
{
    for (int i = 0; i < self->count; i++) {
        uint64_t a = self->truth[i];
        bool covers = !(goal.on & ~a), avoids = !(goal.off & a);
        if (meets(~a, goal))
            return add_binary(self, NOT, i, i);
        for (int j = 0; j < i; j++)
            if (meets(a ^ self->truth[j], goal))
                return add_binary(self, XOR, i, j);
        for (int j = 0; (covers || avoids) && j < self->count; j++) {
            uint64_t b = self->truth[j];
            if (meets(a & b, goal))
                return add_binary(self, AND, i, j);
            if (meets(a & ~b, goal))
                return add_binary(self, AND_NOT, i, j);
            if (meets(a | b, goal))
                return add_binary(self, OR, i, j);
        }
    }
    return NONE;
}

/* Adds the gate that meets `goal` from three signals, which must be able to. */
static int add_ternary(search *self, goal goal, int a, int b, int c)
{
    const uint64_t *truth = self->circuit->truth;
    int function = 0;
    for (int values = 0; values < 8; values++) {
        uint64_t where = quarter(truth[a], truth[b], values >> 1);
        where &= values & 1 ? truth[c] : ~truth[c];
        function |= (goal.on & where || (!(goal.off & where) && below(self, 2))) << values;
    }
    return circuit_add(self->circuit, function, a, b, c);
}

static int one_ternary_gate(search *self, goal whole)
{
    for (int i = 0; i < self->count; i++) {
        for (int j = 0; j < i; j++) {
            /* Where the first two leave the result open, the third must equal it or its inverse. */
            uint64_t open[4] = {0};
            int count = 0;
            for (int values = 0; values < 4; values++) {
                uint64_t where = quarter(self->truth[i], self->truth[j], values);
                if (mixed(whole, where))
                    open[count++] = where & (whole.on | whole.off);
            }
            for (int k = 0; k < j; k++) {
                uint64_t wrong = self->truth[k] ^ whole.on;
                int settled = 0;
                while (settled < count && (!(wrong & open[settled]) || !(~wrong & open[settled])))
                    settled++;
                if (settled == count)
                    return add_ternary(self, whole, self->usable[i], self->usable[j],
                                       self->usable[k]);
            }
        }
    }
    return NONE;
}

static int build(search *self, goal goal, int gates);

/* Picks the last gate and one of its operands at random, and builds the other. */
static int end_with_binary(search *self, goal whole, int gates)
{
    int signal = self->usable[below(self, self->count)], function = XOR;
    uint64_t a = self->circuit->truth[signal];
    goal rest = {(whole.on & ~a) | (whole.off & a), (whole.on & a) | (whole.off & ~a)};
    bool swapped = false;
    for (int tries = below(self, self->count); tries > 0 && function == XOR; tries--) {
        int other = self->usable[below(self, self->count)];
        a = self->circuit->truth[other];
        if (!(whole.on & ~a)) {
            function = below(self, 2) ? AND : AND_NOT;
            rest =
                function == AND ? (goal){whole.on, whole.off & a} : (goal){whole.off & a, whole.on};
        } else if (!(whole.off & a)) {
            function = OR;
            rest = (goal){whole.on & ~a, whole.off};
        } else if (!(whole.on & a)) {
            function = AND_NOT;
            swapped = true;
            rest = (goal){whole.on, whole.off & ~a};
        }
        if (function != XOR)
            signal = other;
    }
    int built = build(self, rest, gates - 1);
    if (built == NONE)
        return NONE;
    return swapped ? circuit_add(self->circuit, function, built, signal, signal)
                   : circuit_add(self->circuit, function, signal, built, built);
}

/* Picks two operands of the last gate, the best of a few pairs, and builds the third. */
static int end_with_ternary(search *self, goal whole, int gates)
{
    int a = 0, b = 0, least = 65;
    goal easiest = whole;
    for (int tries = 1 + below(self, 40); tries > 0; tries--) {
        int i = below(self, self->count), j = below(self, self->count);
        goal rest = {0, 0};
        for (int values = 0, inverted = below(self, 16); values < 4; values++) {
            uint64_t where = quarter(self->truth[i], self->truth[j], values);
            if (mixed(whole, where)) {
                rest.on |= where & (inverted >> values & 1 ? whole.off : whole.on);
                rest.off |= where & (inverted >> values & 1 ? whole.on : whole.off);
            }
        }
        int open = __builtin_popcountll(rest.on | rest.off);
        if (open < least) {
            least = open;
            easiest = rest;
            a = self->usable[i];
            b = self->usable[j];
        }
    }
    int built = build(self, easiest, gates - 1);
    return built == NONE ? NONE : add_ternary(self, whole, a, b, built);
}

/* A signal that meets `goal` with at most `gates` new gates, or NONE if none turns up. */
static int build(search *self, goal goal, int gates)
{
    for (int i = 0; i < self->count; i++)
        if (meets(self->truth[i], goal))
            return self->usable[i];
    if (gates == 1)
        return self->ternary ? one_ternary_gate(self, goal) : one_binary_gate(self, goal);
    return self->ternary ? end_with_ternary(self, goal, gates) : end_with_binary(self, goal, gates);
}

/* Writes to `next` the circuit with one signal built in another way, if it finds one. */
static bool rewrite(search *self, circuit *next)
{
    circuit *now = self->circuit;
    int size = now->count, signal = INPUTS + below(self, size - INPUTS);
    bool dependent[MOST_SIGNALS];
    uint64_t care = circuit_care(now, signal, dependent);
    self->count = 0;
    for (int other = 0; other < size; other++) {
        if (dependent[other])
            continue;
        int place = below(self, self->count + 1);
        self->usable[self->count] = self->usable[place];
        self->truth[self->count++] = self->truth[place];
        self->usable[place] = other;
        self->truth[place] = now->truth[other];
    }
    goal wanted = {care & now->truth[signal], care & ~now->truth[signal]};
    int gates = 1 + below(self, self->ternary ? 2 : 3), built = NONE;
    for (int tries = gates == 1 ? 1 : 3; tries > 0 && built == NONE; tries--)
        built = build(self, wanted, gates);
    if (built != NONE)
        circuit_rewire(next, now, signal, built);
    now->count = size;
    return built != NONE;
}

void circuit_shrink(circuit *best, bool ternary, long steps, unsigned seed)
{
    circuit pair[2] = {*best};
    search self = {.circuit = pair, .ternary = ternary, .random = {1, seed, seed >> 16}};
    const double hottest = ternary ? 0.2 : 0.3, coldest = hottest / 2;
    for (long step = 0; step < steps; step++) {
        circuit *next = self.circuit == pair ? pair + 1 : pair;
        if (!rewrite(&self, next))
            continue;
        double temperature = hottest + (coldest - hottest) * step / steps;
        int growth = next->count - self.circuit->count;
        if (next->count > MOST_SIGNALS - 4 || erand48(self.random) > exp(-growth / temperature))
            continue;
        self.circuit = next;
        if (next->count < best->count)
            *best = *next;
    }
}
