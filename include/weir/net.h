/* Building a net from boxes and combinators.
 *
 * Each builder takes over the nets that it is given and copies its strings. A mistake travels with
 * the result and is reported once, when the net is checked or run, so builders nest without
 * checks; NULL stands for "out of memory". One thread at a time may use a net. */
#ifndef WEIR_NET_H
#define WEIR_NET_H

#include "box.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weir_net weir_net;

/* A box without state. See weir_box_spec for signatures. */
weir_net *weir_box(const char *name, const char *signature, weir_function *call);

/* Any box: weir_box_with(.name = "sum", .signature = "(<n>) ->", .call = add, .state_size = 8). */
#define weir_box_with(...)                                                                         \
    weir_box_from(&(const weir_box_spec){.size = sizeof(weir_box_spec), __VA_ARGS__})
weir_net *weir_box_from(const weir_box_spec *spec);

/* "[{<n>} -> {<n=n+1>}]" and "[| {a}, {b} |]". */
weir_net *weir_filter(const char *text);
weir_net *weir_cell(const char *text);

/* A .. B .. C: each net's output is the next one's input. */
#define weir_serial(...) weir_serial_of(WEIR_NETS_(__VA_ARGS__))
weir_net *weir_serial_of(weir_net *const *nets, size_t count);

/* A | B | C: each record takes the branch whose input type it matches best. */
#define weir_choice(...) weir_choice_of(WEIR_NETS_(__VA_ARGS__))
weir_net *weir_choice_of(weir_net *const *nets, size_t count);

/* A ! <t>, A ! f: one copy of `body` for each value of a tag, such as "<key>", or for each string
 * of bytes in a field, such as "word".
 *
 * With "<key> broadcast {centres}", a record that matches a pattern goes instead to every instance
 * that the body's first box has by then, with that instance's key. An ordered split also gathers:
 * the answers leave in ascending order of key, and then the broadcast record itself. */
weir_net *weir_split(weir_net *body, const char *label);

/* A !@ <t>: a split on a tag, with each copy pinned to the rank that its value names. */
weir_net *weir_split_pinned(weir_net *body, const char *tag);

/* A * p: an endless chain of copies. Before each, a record that matches `exits` leaves:
 * "{<done>}, {<n>} if <n == 0>". */
weir_net *weir_star(weir_net *body, const char *exits);

/* A \ p: outputs that match `patterns` enter `body` again. */
weir_net *weir_feedback(weir_net *body, const char *patterns);

/* Turns a choice, split or star into ||, !! or **: all outputs caused by one input leave before any
 * caused by the next. */
weir_net *weir_ordered(weir_net *net);

/* A !! *: an ordered farm. Each record goes to one of as many copies as keep the workers busy. The
 * body may have no state but WEIR_SCRATCH. */
weir_net *weir_replicate(weir_net *body);

/* A ! *: a farm without order. A record goes to a copy on the rank where it is, and to another rank
 * only if this one is saturated, that one has idle workers, and the work outweighs the sending. */
weir_net *weir_farm(weir_net *body);

/* A @ *: one copy on each rank, from the start, so its sources run once on each. A record from
 * outside enters the copy on the rank where it is. A weir_farm inside may still use other ranks,
 * and its results come back. It cannot be inside a split, star or farm, or another of its kind. */
weir_net *weir_on_each_rank(weir_net *body);

/* A @ n: keeps the net's tasks on one rank, modulo the number of ranks. The innermost pin wins. */
weir_net *weir_pin(weir_net *net, int rank);

/* Names a combinator in the paths of its tasks, as in "lane[3]/rounds", or renames a box. */
weir_net *weir_name(weir_net *net, const char *name);

/* A net from an S-Net expression. Its identifiers are the names of the nets given, each of which
 * may be used any number of times: weir_connect("read .. (a | b) ! <k>", read, a, b). */
#define weir_connect(text, ...) weir_connect_of(text, WEIR_NETS_(__VA_ARGS__))
weir_net *weir_connect_of(const char *text, weir_net *const *nets, size_t count);

/* Reports the first mistake in a net, or that it is certain to fail. The net stays yours.
 * Running a net checks it too. */
int weir_check(weir_net *net, weir_error *error);

/* Frees a net that will not be run. NULL is ignored. */
void weir_net_free(weir_net *net);

/* The machinery of the macros that take any number of nets: an array and its length. */
#ifdef __cplusplus
}

template <size_t count> struct weir_nets_ {
    weir_net *nets[count];
};
template <typename... Nets> weir_nets_<sizeof...(Nets)> weir_gather_(Nets... nets)
{
    return {{nets...}};
}
#define WEIR_NETS_(...)                                                                            \
    weir_gather_(__VA_ARGS__).nets, sizeof weir_gather_(__VA_ARGS__) / sizeof(weir_net *)
#else
#define WEIR_NETS_(...)                                                                            \
    (weir_net *const[]){__VA_ARGS__}, sizeof((weir_net *const[]){__VA_ARGS__}) / sizeof(weir_net *)
#endif
#endif
