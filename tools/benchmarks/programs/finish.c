/* What an empty finish hook costs. The forms "keys" and "deep" have none; "keys+" and "deep+" do.
 *
 *   keys   SIZE instances of a box under a split, with one record each
 *   deep   one record through SIZE depths of a star */
#include "tools/benchmarks/programs/program.h"

static int make_keys(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t key = 0; key < size && status == WEIR_OK; key++)
        status = weir_emit(call, 0, key);
    return status;
}

static int count(weir_call *call)
{
    ++*(int64_t *)weir_state(call);
    return weir_tag(call, 0) % 1024 ? WEIR_OK : weir_emit(call, 0, 1);
}

static int make_one(weir_call *call)
{
    return weir_emit(call, 0, size);
}

static int descend(weir_call *call)
{
    int64_t left = weir_tag(call, 0);
    return left ? weir_emit(call, 0, left - 1) : weir_emit(call, 1, size);
}

static int do_nothing(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    bool deep = !strncmp(form, "deep", 4);
    weir_net *box = weir_box_with(.name = "copy", .call = deep ? descend : count,
                                  .signature = deep ? "(<n>) -> (<n>) | (<v>)" : "(<n>) -> (<v>)",
                                  .finish = strchr(form, '+') ? do_nothing : NULL, .state_size = 8);
    return weir_main_with(weir_serial(weir_box("make", "-> (<n>)", deep ? make_one : make_keys),
                                      deep ? weir_star(box, "{<v>}") : weir_split(box, "<n>"),
                                      total("(<v>) ->")),
                          &options);
}
