/* Base64 and Salted__ headers give bytes or a message, and what is encoded is decoded again. */
// Links: apps/des/{base64,ciphers,evidence,input,kernel*,key,modes}.c
// Links: apps/des/{password,replay,report,salted,serial}.c
// Packages: libcrypto
#include "target.h"

#include "apps/des/input.h"
#include "apps/des/salted.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *data;
    size_t size;
} memory;

/* In small parts, as from a pipe. */
static ptrdiff_t read_memory(void *context, void *buffer, size_t size)
{
    memory *rest = context;
    size_t part = rest->size < 100 ? rest->size : 100;
    part = part < size ? part : size;
    memcpy(buffer, rest->data, part);
    *rest = (memory){rest->data + part, rest->size - part};
    return (ptrdiff_t)part;
}

/* Returns the number of bytes, or -1. Without a recipe, a header is part of them. */
static ptrdiff_t read_all(memory file, int encoding, const des_recipe *recipe, char *bytes)
{
    des_report report = {.name = "input"};
    des_input input;
    des_secret secret = {0};
    size_t most = file.size + 1;
    bool opened =
        des_input_open(&input, read_memory, &file, encoding, file.size % 2, &report) &&
        (!recipe || des_salted_open(recipe, input.bytes, &secret, &(bool){false}, &report));
    ptrdiff_t size = opened ? des_replay_read(input.bytes, bytes, most) : -1;
    assert(size < 0 ? report.error.message[0] : (size_t)size < most);
    des_input_close(&input);
    return size;
}

void fuzz(const char *data, size_t size)
{
    char *text = malloc(des_encoded_size(size)), *bytes = malloc(des_encoded_size(size) + 1);
    des_recipe with_key = {.salt.size = DES_USUAL_SALT};
    read_all((memory){data, size}, DES_DETECT, &with_key, bytes);

    /* Trying passwords is slow, and depends on little but the size. */
    static bool tried[64];
    if (size < sizeof tried && size >= DES_MAGIC_SIZE &&
        !memcmp(data, "Salted__", DES_MAGIC_SIZE) && !tried[size]) {
        tried[size] = true;
        des_recipe recipe = {.password = "word",
                             .cipher = &des_ciphers[size % DES_CIPHER_COUNT],
                             .mode = des_ciphers[size % DES_CIPHER_COUNT].mode,
                             .derivation = {"md5", 0},
                             .salt.size = DES_USUAL_SALT};
        read_all((memory){data, size}, DES_BINARY, &recipe, bytes);
    }

    size_t length = des_encode(&(des_encoder){0}, (const uint8_t *)data, size, true, text);
    assert(read_all((memory){text, length}, DES_BASE64, NULL, bytes) == (ptrdiff_t)size);
    assert(!memcmp(bytes, data, size));
    free(text);
    free(bytes);
}
