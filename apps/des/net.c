/* read .. frame .. cipher .. unpad .. write
 *
 * `frame` gives each chunk all that it needs from those before it, so copies of `cipher` can work
 * on many at once. Labels that a box does not name, such as <last> in `cipher`, flow past it. */
#include "net.h"

#include "bits.h"

#include <ctype.h>
#include <inttypes.h>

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

/* Editors, and echo, add a line end to what they take for text. */
static const char *line_end_hint(const weir_field *chunk)
{
    size_t extra = weir_size(chunk) % DES_BLOCK;
    const char *rest = (const char *)weir_data(chunk) + weir_size(chunk) - extra;
    bool line_end = extra <= 2 && !memcmp(rest, extra == 1 ? "\n" : "\r\n", extra);
    return line_end ? ". Or it is whole, and the line end that follows its last block was added "
                      "later: remove that"
                    : "";
}

/* Pads or checks the end, and adds <chain>: a chunk's first counter, or the block before it. */
static int frame(weir_call *call)
{
    const des_job *job = weir_context(call);
    position *seen = weir_state(call);
    const weir_field *chunk = weir_get(call, 0);
    size_t size = weir_size(chunk);
    const weir_field *key = weir_get(call, 1);
    bool last = weir_tag(call, 2);
    uint64_t chain = ((const des_secret *)weir_data(key))->iv + seen->bytes / DES_BLOCK;
    if (job->mode != DES_CTR && seen->bytes)
        chain = seen->last_block;
    seen->bytes += size;

    if (!last)
        seen->last_block = des_load((const uint8_t *)weir_data(chunk) + size - DES_BLOCK);
    else if (job->padded && !job->decrypt)
        return weir_emit(call, 0, padded_copy(chunk), key, last, chain);
    else if (job->padded && !size)
        return weir_fail(call, "%s: truncated input: it is empty%s, but padding takes a block",
                         job->name, job->has_password ? " after any salt" : "");
    else if (des_needs_blocks(job->mode) && size % DES_BLOCK)
        return weir_fail(call,
                         "%s: %s: %" PRIu64 " bytes are not a whole number of 8-byte blocks%s",
                         job->name, job->decrypt ? "truncated input" : "cannot use --no-pad",
                         seen->bytes, job->decrypt ? line_end_hint(chunk) : "");
    return weir_emit(call, 0, weir_take(call, 0), key, last, chain);
}

static int cipher(weir_call *call)
{
    const des_job *job = weir_context(call);
    des_cipher *self = weir_state(call);
    const des_secret *secret = weir_data(weir_get(call, 1));
    if (!self->key.passes)
        des_key_slice(&self->key, &secret->key);
    self->kernel = des_kernel_find(job->kernel);
    weir_field *chunk = weir_take(call, 0);
    if (!chunk)
        return weir_fail(call, "out of memory");
    des_run(self, job->mode, weir_data(chunk), weir_size(chunk), weir_tag(call, 2));
    return weir_emit(call, 0, chunk);
}

/* The key comes with each record, so only the words that chain the blocks are saved. */
typedef struct {
    des_serial serial;
    struct links {
        uint64_t begun, previous, last_plain, chain;
    } links;
} chainer;

static int save_chain(weir_call *call)
{
    return weir_save(call, &((chainer *)weir_state(call))->links, sizeof(struct links));
}

static int load_chain(weir_call *call)
{
    return weir_load(call, &((chainer *)weir_state(call))->links, sizeof(struct links));
}

/* Takes the place of `cipher` in the modes that cannot be shared out. */
static int chain(weir_call *call)
{
    const des_job *job = weir_context(call);
    des_serial *self = &((chainer *)weir_state(call))->serial;
    struct links *links = &((chainer *)weir_state(call))->links;
    const des_secret *secret = weir_data(weir_get(call, 1));
    if (!self->passes)
        des_serial_start(self, &secret->key, secret->iv);
    if (links->begun) {
        self->previous = links->previous;
        self->last_plain = links->last_plain;
        self->chain = links->chain;
    }
    weir_field *chunk = weir_take(call, 0);
    if (!chunk)
        return weir_fail(call, "out of memory");
    des_run_serial(self, job->mode, job->decrypt, weir_data(chunk), weir_size(chunk));
    *links = (struct links){true, self->previous, self->last_plain, self->chain};
    return weir_emit(call, 0, chunk);
}

static const char *password_hint(const des_recipe *recipe)
{
    size_t length = strlen(recipe->password);
    if (length && isblank((unsigned char)recipe->password[length - 1]))
        return ". The password ends in a blank, which counts as part of it";
    if (recipe->stored_password)
        return ". If openssl enc -pass file: read this password file, give --raw-password";
    return "";
}

static int unpad(weir_call *call)
{
    const des_job *job = weir_context(call);
    const weir_field *chunk = weir_get(call, 0);
    if (!weir_tag(call, 1))
        return weir_emit(call, 0, chunk, false);
    size_t size = weir_size(chunk);
    size_t padding = des_padding((const uint8_t *)weir_data(chunk) + size - DES_BLOCK);
    bool doubtful = weir_tag(call, 2);
    if (!padding && job->has_password && !doubtful)
        return weir_fail(call,
                         "%s: bad padding in the last block, although the start decrypts to "
                         "ordered data: it is cut short or damaged, or if openssl enc had -nopad, "
                         "it needs --no-pad",
                         job->name);
    if (!padding && job->has_password)
        return weir_fail(call,
                         "%s: bad padding in the last block: the password, cipher or key "
                         "derivation is wrong, or the data is damaged%s",
                         job->name, password_hint(&job->recipe));
    if (padding == 1 && doubtful)
        des_tell(&(des_report){.name = job->name, .notes = stderr}, "warning",
                 "the result looks random, and its padding is one byte, which one wrong %s "
                 "in 256 also gives",
                 job->has_password ? "password" : "key");
    if (!padding)
        return weir_fail(call,
                         "%s: bad padding in the last block: the key or mode is wrong, the data "
                         "is damaged, or it needs --no-pad",
                         job->name);
    return weir_emit(call, 0, weir_field_slice(chunk, 0, size - padding), true);
}

weir_net *des_net(des_job *job)
{
    weir_net *net =
        weir_serial(des_read_box(job),
                    weir_box_with(.name = "frame",
                                  .signature = "(data,key,<last>) -> (data,key,<last>,<chain>)",
                                  .call = frame, .context = job, .state_size = sizeof(position)));
    if (des_is_serial(job->mode, job->decrypt))
        net = weir_serial(net, weir_box_with(.name = "chain", .signature = "(data,key) -> (data)",
                                             .call = chain, .context = job,
                                             .state_size = sizeof(chainer), .save = save_chain,
                                             .load = load_chain));
    else
        net = weir_serial(
            net, weir_replicate(
                     weir_box_with(.name = "cipher", .signature = "(data,key,<chain>) -> (data)",
                                   .call = cipher, .context = job, .state_size = sizeof(des_cipher),
                                   .flags = WEIR_SCRATCH)));
    if (job->padded && job->decrypt)
        net =
            weir_serial(net, weir_box_with(.name = "unpad",
                                           .signature = "(data,<last>,<doubtful>) -> (data,<last>)",
                                           .call = unpad, .context = job,
                                           .flags = job->has_password ? WEIR_ON_FIRST_RANK : 0));
    return weir_serial(net, des_write_box(job));
}
