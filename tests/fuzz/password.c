/* Any file gives two passwords of one line each, and any text a key or a message. */
// Links: apps/des/{key,password,replay}.c
// Packages: libcrypto
#include "target.h"

#include "apps/des/password.h"

#include <assert.h>
#include <string.h>

void fuzz(const char *data, size_t size)
{
    des_replay file = {.size = size < DES_HEAD_SIZE ? size : DES_HEAD_SIZE};
    memcpy(file.head, data, file.size);
    des_password_file password;
    assert(des_password_parse(&password, &file));
    assert(!strpbrk(password.text, "\r\n") && !strchr(password.stored, '\n'));
    assert(strlen(password.stored) <= size &&
           !memcmp(password.stored, data, strlen(password.stored)));

    des_key key;
    char problem[DES_PROBLEM_SIZE] = "";
    assert(des_key_parse(&key, password.text, false, problem) || *problem);
}
