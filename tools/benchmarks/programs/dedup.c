/* Prints the size that the file named by SIZE would have in a deduplicating archive: it is cut into
 * chunks by content, each chunk is hashed, and those not seen before are compressed. */
#include "tools/benchmarks/programs/program.h"

#include <openssl/sha.h>
#include <zlib.h>

enum { BLOCK = 512 << 10, LONGEST = 32 << 10, SHORTEST = 1 << 10, SEEN = 1 << 22 };

static size_t chunk_length(const unsigned char *data, size_t left)
{
    uint64_t rolling = 0;
    size_t at = left < SHORTEST ? left : SHORTEST;
    while (at < left && at < LONGEST && (rolling = 2 * rolling + draw(data[at++])) >> 51)
        ;
    return at;
}

static uint64_t fingerprint(const unsigned char *data, size_t length)
{
    uint64_t words[SHA256_DIGEST_LENGTH / 8];
    SHA256(data, length, (unsigned char *)words);
    return words[0] | 1;
}

static size_t stored_size(const unsigned char *data, size_t length)
{
    unsigned char room[LONGEST + 1024];
    uLongf used = sizeof room;
    if (compress(room, &used, data, length) != Z_OK)
        abort();
    return used;
}

static int run_plain(void)
{
    static unsigned char block[BLOCK];
    static uint64_t seen[SEEN];
    FILE *file = allocated(fopen(size_text, "r"));
    uint64_t sum = 0;
    for (size_t got; (got = fread(block, 1, BLOCK, file));)
        for (size_t at = 0, length; at < got; at += length) {
            length = chunk_length(block + at, got - at);
            uint64_t hash = fingerprint(block + at, length), slot = hash / 2;
            while (seen[slot % SEEN] && seen[slot % SEEN] != hash)
                slot++;
            sum += seen[slot % SEEN] ? 0 : stored_size(block + at, length);
            seen[slot % SEEN] = hash;
        }
    fclose(file);
    return printf("%" PRIu64 "\n", sum) < 0;
}

static int read_blocks(weir_call *call)
{
    static char block[BLOCK];
    FILE *file = allocated(fopen(size_text, "r"));
    int status = WEIR_OK;
    for (size_t length; status == WEIR_OK && (length = fread(block, 1, BLOCK, file));)
        status = weir_emit(call, 0, weir_field_new(block, length));
    fclose(file);
    return status;
}

static int cut(weir_call *call)
{
    const weir_field *block = weir_get(call, 0);
    const unsigned char *data = weir_data(block);
    int status = WEIR_OK;
    for (size_t at = 0, length; at < weir_size(block) && status == WEIR_OK; at += length) {
        length = chunk_length(data + at, weir_size(block) - at);
        status =
            weir_emit(call, 0, weir_field_slice(block, at, length), fingerprint(data + at, length));
    }
    return status;
}

static int store(weir_call *call)
{
    const weir_field *chunk = weir_get(call, 0);
    bool *seen = weir_state(call), known = *seen;
    *seen = true;
    return known ? WEIR_OK : weir_emit(call, 0, stored_size(weir_data(chunk), weir_size(chunk)));
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (is_form("plain"))
        return run_plain();
    weir_net *stores = weir_split(weir_box_with(.name = "store", .signature = "(chunk) -> (<size>)",
                                                .call = store, .state_size = sizeof(bool)),
                                  "<hash>");
    return weir_main_with(
        weir_serial(weir_box("read", "-> (block)", read_blocks),
                    weir_replicate(weir_box("cut", "(block) -> (chunk, <hash>)", cut)), stores,
                    total("(<size>) ->")),
        &options);
}
