/* Programs on weir_main that go wrong in set ways: scenario NAME [OPTION...]. */
#include <string.h>
#include <unistd.h>
#include <weir/weir.h>

static int count(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t n = 0; status == WEIR_OK; n++)
        status = weir_emit(call, 0, n);
    return status;
}

static int64_t descend(int64_t depth) /* NOLINT(misc-no-recursion) */
{
    volatile int64_t room[64] = {depth};
    return depth < 0 ? 0 : descend(depth + 1) + room[depth % 64];
}

static int overflow(weir_call *call)
{
    return weir_emit(call, 0, descend(weir_tag(call, 0)));
}

static int fail(weir_call *call)
{
    if (weir_tag(call, 0) < 3)
        return weir_emit(call, 0, weir_tag(call, 0));
    weir_sleep(call, 0.2);
    return weir_fail(call, "the cause");
}

/* A foreign call that knows nothing of cancelling. */
static int stick(weir_call *call)
{
    sleep(1000);
    return weir_emit(call, 0, 0);
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "", *signature = "(<n>) -> (<n>)";
    weir_net *net = weir_box("count", "-> (<n>)", count);
    if (!strcmp(name, "overflow"))
        net = weir_serial(net, weir_box("deep", signature, overflow));
    if (!strcmp(name, "fail") || !strcmp(name, "stick"))
        net = weir_serial(net, weir_pin(weir_box("faulty", signature, fail), 1));
    if (!strcmp(name, "stick"))
        net = weir_serial(net, weir_pin(weir_box_with(.name = "stuck", .signature = signature,
                                                      .call = stick, .flags = WEIR_BLOCKING),
                                        2));
    return weir_main(net, argc - 1, argv + 1);
}
