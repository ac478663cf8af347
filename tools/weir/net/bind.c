/* Finding boxes in shared libraries. */
#include "tools/weir/net/program.h"

#include "base/error.h"
#include "snet/net/build.h"
#include "snet/net/message.h"
#include "snet/net/storage.h"
#include "snet/record/json.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <string.h>

struct libraries {
    const struct program *program;
    void *handles[PROGRAM_MAX_LIBRARIES];
};

/* dlsym also searches what the library depends on, where a box named "read" or "div" would find a
 * function of the C library. */
static void *find_own_symbol(void *library, const char *name, const ElfW(Sym) * *symbol)
{
    void *address = dlsym(library, name);
    struct link_map *own, *found;
    Dl_info info;
    if (!address || dlinfo(library, RTLD_DI_LINKMAP, &own) != 0 ||
        !dladdr1(address, &info, (void **)&found, RTLD_DL_LINKMAP) || found != own ||
        !dladdr1(address, &info, (void **)symbol, RTLD_DL_SYMENT))
        return NULL;
    return address;
}

static bool same_labels(const struct snet_labels *a, const struct snet_labels *b)
{
    bool same = a->count == b->count && a->any == b->any;
    for (size_t i = 0; same && i < a->count; i++)
        same = strcmp(a->names[i], b->names[i]) == 0;
    return same;
}

static bool same_signature(const weir_net *a, const weir_net *b)
{
    bool same = a->pattern_count == b->pattern_count && a->outputs.count == b->outputs.count;
    for (size_t i = 0; same && i < a->pattern_count; i++)
        same = same_labels(&a->patterns[i].labels, &b->patterns[i].labels);
    for (size_t i = 0; same && i < a->outputs.count; i++)
        same = same_labels(&a->outputs.variants[i], &b->outputs.variants[i]);
    return same;
}

static int bind_spec(weir_net *box, const weir_box_spec *spec, weir_error *error)
{
    weir_error cause;
    if (snet_box_bind(box, spec, &cause) != WEIR_OK)
        return snet_blame(box, error, "%s", cause.message);
    if (!spec->signature)
        return WEIR_OK;
    weir_net *exported = weir_box(box->name, spec->signature, spec->call);
    bool same = snet_is_sound(exported) && same_signature(box, exported);
    weir_net_free(exported);
    return same ? WEIR_OK
                : snet_blame(box, error, "the library gives box \"%s\" another signature: %s",
                             box->name, spec->signature);
}

static int bind_box(const struct libraries *libraries, weir_net *box, weir_error *error)
{
    const struct program *program = libraries->program;
    for (size_t i = 0; i < program->library_count; i++) {
        const ElfW(Sym) *symbol = NULL;
        void *address = find_own_symbol(libraries->handles[i], box->name, &symbol);
        if (!address)
            continue;
        weir_box_spec plain = {.size = sizeof plain, .call = (weir_function *)address};
        if (!symbol || ELF64_ST_TYPE(symbol->st_info) != STT_OBJECT)
            return bind_spec(box, &plain, error);
        const weir_box_spec *spec = address;
        if (symbol->st_size < offsetof(weir_box_spec, context) || spec->size != symbol->st_size)
            return snet_blame(box, error,
                              "\"%s\" in %s is neither a function nor a weir_box_spec with its "
                              ".size set",
                              box->name, program->libraries[i]);
        return bind_spec(box, spec, error);
    }
    if (!program->library_count && box->document && strstr(box->document->text, "C4SNet"))
        return snet_blame(box, error,
                          "box \"%s\" needs code, in a library given with --boxes LIB.so. The file "
                          "names C4SNet, whose boxes must be ported; " SNET_SEE_PORTING,
                          box->name);
    if (!program->library_count)
        return snet_blame(box, error, "box \"%s\" needs code; give its library with --boxes LIB.so",
                          box->name);
    return snet_blame(box, error,
                      "%s exports no function or weir_box_spec named \"%s\"; it must not be "
                      "static, and in C++ needs extern \"C\"",
                      program->library_count == 1 ? program->libraries[0] : "the set of libraries",
                      box->name);
}

static int bind_all(const struct libraries *libraries, weir_net *net, weir_error *error)
{
    int status = net->kind == SNET_BOX ? bind_box(libraries, net, error) : WEIR_OK;
    for (size_t i = 0; status == WEIR_OK && i < net->child_count; i++)
        status = bind_all(libraries, net->children[i], error);
    return status;
}

/* A library for C4SNet either lacks S-Net's runtime or brings it along. Its boxes take other
 * arguments than ours, so none may be called. */
static int load(const struct program *program, const char *name, void **handle, weir_error *error)
{
    /* Without a slash, dlopen would look everywhere but here. */
    char path[PATH_MAX + sizeof "./"];
    snprintf(path, sizeof path, "%s%s", strchr(name, '/') ? "" : "./", name);
    *handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    const char *fault = *handle ? NULL : dlerror();
    if (fault ? strstr(fault, "symbol: C4SNet") || strstr(fault, "symbol: SNet") ||
                    strstr(fault, "libC4SNet")
              : dlsym(*handle, "C4SNetOut") != NULL)
        return base_fail(error,
                         "%s: error: the boxes in %s were written for C4SNet, and must be "
                         "ported; " SNET_SEE_PORTING,
                         program->path, name);
    return fault ? base_fail(error, "%s: error: cannot load boxes: %s", program->path, fault)
                 : WEIR_OK;
}

int program_bind(const struct program *program, weir_net *net, weir_error *error)
{
    struct libraries libraries = {.program = program};
    int status = WEIR_OK;
    for (size_t i = 0; status == WEIR_OK && i < program->library_count; i++)
        status = load(program, program->libraries[i], &libraries.handles[i], error);
    return status == WEIR_OK ? bind_all(&libraries, net, error) : status;
}
