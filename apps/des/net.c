/* read .. frame .. cipher .. unpad .. write
 *
 * `frame` gives each chunk all that it needs from those before it, so copies of `cipher` can work
 * on many at once. Labels that a box does not name, such as `key` in `frame`, flow past it. */
#include "net.h"

#include "bits.h"
#include "modes.h"
#include "serial.h"

#include <inttypes.h>

enum { CHUNK = 128 * 1024 };

/* Reads a whole chunk, or what is left of the input. */
static int read_chunk(weir_call *call, weir_field **chunk)
{
    const des_job *job = weir_context(call);
    *chunk = weir_field_new(NULL, CHUNK);
    if (!*chunk)
        return weir_fail(call, "out of memory");
    uint8_t *data = weir_data(*chunk);
    size_t size = 0, got = 1;
    for (; size < CHUNK && got; size += got) {
        int status = weir_read(call, job->input, job->name, data + size, CHUNK - size, &got);
        if (status)
            return status;
    }
    weir_field_truncate(*chunk, size);
    return WEIR_OK;
}

/* Stays one chunk ahead, to know which is the last. Only this rank can read the key file, so the
 * key travels with the data. */
static int read_input(weir_call *call)
{
    const des_job *job = weir_context(call);
    weir_field *key = weir_field_new(&job->key, sizeof job->key), *chunk;
    int status = read_chunk(call, &chunk);
    bool last = false;
    for (double done = 0; !status && !last; done += CHUNK) {
        weir_progress(call, done, job->input_size);
        weir_field *next = NULL;
        if (weir_size(chunk) == CHUNK)
            status = read_chunk(call, &next);
        last = !status && (!next || !weir_size(next));
        if (status)
            weir_field_release(chunk);
        else
            status = weir_emit(call, 0, chunk, (const weir_field *)key, last);
        chunk = next;
    }
    weir_field_release(chunk);
    weir_field_release(key);
    if (status == WEIR_DRAINING && !last)
        return weir_fail(call, "%s: stopped before its end, so the output is incomplete",
                         job->name);
    return status;
}

static weir_field *padded_copy(const weir_field *chunk)
{
    weir_field *copy = weir_field_new(NULL, des_padded_size(weir_size(chunk)));
    if (copy) {
        memcpy(weir_data(copy), weir_data(chunk), weir_size(chunk));
        des_pad(weir_data(copy), weir_size(chunk));
    }
    return copy;
}

typedef struct {
    uint64_t bytes, last_block;
} position;

/* Pads or checks the end, and adds <chain>: a chunk's first counter, or the block before it. */
static int frame(weir_call *call)
{
    const des_job *job = weir_context(call);
    position *seen = weir_state(call);
    const weir_field *chunk = weir_get(call, 0);
    size_t size = weir_size(chunk);
    bool last = weir_tag(call, 1);
    uint64_t chain = job->iv + seen->bytes / DES_BLOCK;
    if (job->mode == DES_CBC && job->decrypt && seen->bytes)
        chain = seen->last_block;
    seen->bytes += size;

    if (!last)
        seen->last_block = des_load((const uint8_t *)weir_data(chunk) + size - DES_BLOCK);
    else if (job->padded && !job->decrypt)
        return weir_emit(call, 0, padded_copy(chunk), last, chain);
    else if (job->padded && !size)
        return weir_fail(call, "%s: truncated input: it is empty, but padding takes a block",
                         job->name);
    else if (job->mode != DES_CTR && size % DES_BLOCK)
        return weir_fail(call, "%s: %s: %" PRIu64 " bytes are not a whole number of 8-byte blocks",
                         job->name, job->decrypt ? "truncated input" : "cannot use --no-pad",
                         seen->bytes);
    return weir_emit(call, 0, weir_take(call, 0), last, chain);
}

static int cipher(weir_call *call)
{
    const des_job *job = weir_context(call);
    des_cipher *self = weir_state(call);
    if (!self->key.passes)
        des_key_slice(&self->key, weir_data(weir_get(call, 1)));
    self->kernel = des_kernel_find(job->kernel);
    weir_field *chunk = weir_take(call, 0);
    if (!chunk)
        return weir_fail(call, "out of memory");
    if (job->mode == DES_ECB)
        des_ecb(self, weir_data(chunk), weir_size(chunk));
    else if (job->mode == DES_CTR)
        des_ctr(self, weir_data(chunk), weir_size(chunk), weir_tag(call, 2));
    else
        des_cbc_decrypt(self, weir_data(chunk), weir_size(chunk), weir_tag(call, 2));
    return weir_emit(call, 0, chunk);
}

/* Takes the place of `cipher` in CBC encryption, which cannot be shared out. */
static int chain(weir_call *call)
{
    const des_job *job = weir_context(call);
    des_serial *self = weir_state(call);
    if (!self->passes)
        des_serial_start(self, weir_data(weir_get(call, 1)), job->iv);
    weir_field *chunk = weir_take(call, 0);
    if (!chunk)
        return weir_fail(call, "out of memory");
    des_cbc_encrypt(self, weir_data(chunk), weir_size(chunk));
    return weir_emit(call, 0, chunk);
}

static int unpad(weir_call *call)
{
    const des_job *job = weir_context(call);
    const weir_field *chunk = weir_get(call, 0);
    if (!weir_tag(call, 1))
        return weir_emit(call, 0, chunk);
    size_t size = weir_size(chunk);
    size_t padding = des_padding((const uint8_t *)weir_data(chunk) + size - DES_BLOCK);
    if (!padding)
        return weir_fail(call,
                         "%s: bad padding in the last block: the key or mode is wrong, the data "
                         "is damaged, or it needs --no-pad",
                         job->name);
    return weir_emit(call, 0, weir_field_slice(chunk, 0, size - padding));
}

static int write_output(weir_call *call)
{
    const weir_field *chunk = weir_get(call, 0);
    return weir_output(call, weir_data(chunk), weir_size(chunk));
}

weir_net *des_net(des_job *job)
{
    weir_net *net = weir_serial(
        weir_box_with(.name = "read", .signature = "-> (data,key,<last>)", .call = read_input,
                      .context = job),
        weir_box_with(.name = "frame", .signature = "(data,<last>) -> (data,<last>,<chain>)",
                      .call = frame, .context = job, .state_size = sizeof(position)));
    if (job->mode == DES_CBC && !job->decrypt)
        net = weir_serial(net, weir_box_with(.name = "chain", .signature = "(data,key) -> (data)",
                                             .call = chain, .context = job,
                                             .state_size = sizeof(des_serial)));
    else
        net = weir_serial(
            net, weir_replicate(
                     weir_box_with(.name = "cipher", .signature = "(data,key,<chain>) -> (data)",
                                   .call = cipher, .context = job, .state_size = sizeof(des_cipher),
                                   .flags = WEIR_SCRATCH)));
    if (job->padded && job->decrypt)
        net =
            weir_serial(net, weir_box_with(.name = "unpad", .signature = "(data,<last>) -> (data)",
                                           .call = unpad, .context = job));
    return weir_serial(net, weir_box("write", "(data) ->", write_output));
}
