// Boxes that emit, and so are suspended, inside catch blocks and while an exception is in flight.
// As a program it runs them; as a library it serves `weir run`.
#include <exception>
#include <stdexcept>
#include <string>
#include <weir/weir.h>

namespace
{

struct EmitsWhileUnwinding {
    weir_call *call;
    int &status;
    ~EmitsWhileUnwinding()
    {
        status = weir_sleep(call, 1e-5);
        if (status == WEIR_OK && std::uncaught_exceptions() != 1)
            status = weir_fail(call, "%d exceptions are in flight", std::uncaught_exceptions());
    }
};

int count(weir_call *call)
{
    int status = WEIR_OK;
    for (int n = 0; n < 500 && status == WEIR_OK; n++)
        status = weir_emit(call, 0, n, n % 8);
    return status;
}

} // namespace

extern "C" int handle(weir_call *call)
{
    const std::string message = "a message too long to lie in the string itself, for record " +
                                std::to_string(weir_tag(call, 0));
    if (std::current_exception() || std::uncaught_exceptions())
        return weir_fail(call, "it was called with another's exception");
    int status = WEIR_OK;
    try {
        try {
            EmitsWhileUnwinding guard{call, status};
            throw std::runtime_error(message);
        } catch (const std::exception &) {
            status = status ? status : weir_sleep(call, 1e-5);
            throw;
        }
    } catch (const std::exception &caught) {
        status = status ? status : weir_emit(call, 0, weir_tag(call, 0));
        if (caught.what() != message)
            return weir_fail(call, "it caught another's exception");
    }
    return status;
}

int main(int argc, char **argv)
{
    return weir_main(weir_serial(weir_box("count", "-> (<n>, <key>)", count),
                                 weir_split(weir_box("handle", "(<n>) -> (<n>)", handle), "<key>")),
                     argc, argv);
}
