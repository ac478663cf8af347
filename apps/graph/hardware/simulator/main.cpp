// Runs a Verilated worker as a device, on standard input and output or behind a Unix socket.
#include "bench.h"

#include <cerrno>
#include <cinttypes>
#include <csignal>
#include <cstring>
#include <err.h>
#include <getopt.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
#include <verilated.h>
#include <weir/status.h>

namespace
{

const char HELP[] = R"(Usage: %s [OPTION...]
Simulates the Verilog of the graph worker, for a host on standard input and output.

  --socket PATH     listen there instead, and serve one host after another until interrupted
  --stalls PERCENT  hold up each port in so many cycles, at random; 0 (the default) to 99
  --seed N          for the stalls, and for what registers and memories hold at power-up
  --stats           when a host leaves, print the cycles that its commands took to standard error
  --help, --version
)";

// A design that has done nothing for this many cycles is waiting for the host: its longest silent
// step, fetching a command, takes 14.
constexpr int QUIET_CYCLES = 64;
constexpr int CYCLES_BETWEEN_CALLS = 4096;

struct Options {
    const char *socket = nullptr;
    unsigned stalls = 0, seed = 1;
    bool stats = false;
};

unsigned parse_number(const char *option, unsigned least, unsigned most)
{
    char *end;
    unsigned long number = strtoul(optarg, &end, 10);
    if (end == optarg || *end || number < least || number > most)
        errx(WEIR_USAGE, "%s takes a number from %u to %u, not '%s'", option, least, most, optarg);
    return static_cast<unsigned>(number);
}

Options parse_options(int argc, char **argv)
{
    const option table[] = {{"socket", required_argument, nullptr, 'l'},
                            {"stalls", required_argument, nullptr, 's'},
                            {"seed", required_argument, nullptr, 'r'},
                            {"stats", no_argument, nullptr, 'c'},
                            {"help", no_argument, nullptr, 'h'},
                            {"version", no_argument, nullptr, 'v'},
                            {}};
    Options options;
    for (int letter; (letter = getopt_long(argc, argv, "", table, nullptr)) != -1;) {
        if (letter == 'l')
            options.socket = optarg;
        else if (letter == 's')
            options.stalls = parse_number("--stalls", 0, 99);
        else if (letter == 'r')
            options.seed = parse_number("--seed", 1, INT32_MAX);
        else if (letter == 'c')
            options.stats = true;
        else if (letter == 'h')
            exit(printf(HELP, program_invocation_short_name) < 0);
        else if (letter == 'v')
            exit(printf("%s %s\n", program_invocation_short_name, WEIR_VERSION) < 0);
        else
            exit(WEIR_USAGE);
    }
    if (optind < argc)
        errx(WEIR_USAGE, "unexpected argument '%s'; try --help", argv[optind]);
    return options;
}

bool write_all(int descriptor, std::vector<uint8_t> &bytes)
{
    ssize_t written = 0;
    for (size_t done = 0; done < bytes.size() && written >= 0; done += written)
        written = write(descriptor, bytes.data() + done, bytes.size() - done);
    bytes.clear();
    return written >= 0;
}

// Sleeps while the design is quiet. Returns when the host has gone.
void serve(Bench &bench, int input, int output)
{
    for (int quiet = 0;;) {
        for (int i = 0; i < CYCLES_BETWEEN_CALLS && quiet < QUIET_CYCLES; i++)
            quiet = bench.cycle() ? 0 : quiet + 1;
        if (!write_all(output, bench.output))
            return;
        pollfd readable = {input, POLLIN, 0};
        if (!bench.input.empty() || (quiet < QUIET_CYCLES && poll(&readable, 1, 0) <= 0))
            continue;
        uint8_t bytes[16384];
        ssize_t size = read(input, bytes, sizeof bytes);
        if (size > 0) {
            bench.input.assign(bytes, bytes + size);
            quiet = 0;
        } else if (quiet == QUIET_CYCLES) {
            return;
        }
    }
}

const char *socket_path;

int listen_at(const char *path)
{
    sockaddr_un address = {AF_UNIX, {}};
    if (strlen(path) >= sizeof address.sun_path)
        errx(WEIR_FAILED, "%s: the path is too long for a socket", path);
    memcpy(address.sun_path, path, strlen(path));
    int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    if (listener < 0 || bind(listener, reinterpret_cast<sockaddr *>(&address), sizeof address) ||
        listen(listener, 1))
        err(WEIR_FAILED, "cannot listen at %s", path);
    socket_path = path;
    for (int number : {SIGINT, SIGTERM, SIGHUP})
        signal(number, [](int) {
            unlink(socket_path);
            _exit(WEIR_OK);
        });
    return listener;
}

} // namespace

int main(int argc, char **argv)
{
    Options options = parse_options(argc, argv);
    signal(SIGPIPE, SIG_IGN);
    Verilated::randReset(2);
    Verilated::randSeed(static_cast<int>(options.seed));
    auto bench = make_bench(Stalls(options.stalls, options.seed));
    auto serve_host = [&](int input, int output) {
        bench->working_cycles = 0;
        serve(*bench, input, output);
        if (options.stats)
            fprintf(stderr, "cycles: %" PRIu64 "\n", bench->working_cycles);
    };
    if (!options.socket) {
        serve_host(STDIN_FILENO, STDOUT_FILENO);
        return WEIR_OK;
    }
    for (int listener = listen_at(options.socket);;) {
        int host = accept(listener, nullptr, nullptr);
        if (host < 0)
            err(WEIR_FAILED, "cannot accept a host at %s", options.socket);
        serve_host(host, host);
        close(host);
    }
}
