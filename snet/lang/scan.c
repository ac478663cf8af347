#include "snet/lang/scan.h"

#include "base/error.h"
#include "base/number.h"
#include "base/suggest.h"
#include "snet/net/build.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void snet_scan_open(struct snet_scanner *scanner, const char *name, const char *text, size_t length)
{
    *scanner = (struct snet_scanner){.at = "", .position = {.line = 1, .column = 1}};
    scanner->storage = snet_storage_new(name, text, length);
    if (scanner->storage)
        snet_scan_advance(scanner, scanner->storage->text);
    else
        snet_scan_no_memory(scanner);
}

weir_net *snet_scan_close(struct snet_scanner *scanner, weir_net *net)
{
    if (!snet_scan_at_end(scanner))
        snet_scan_expected(scanner, "nothing more");
    snet_storage_release(scanner->storage);
    if (scanner->no_memory) {
        weir_net_free(net);
        return NULL;
    }
    return scanner->failed ? snet_mistake(net, "%s", scanner->error.message) : net;
}

bool snet_scan_at_end(const struct snet_scanner *scanner)
{
    return scanner->failed || scanner->at == scanner->storage->text + scanner->storage->length;
}

const char *snet_skip_blanks(const char *text)
{
    static const char no_break_space[] = "\xc2\xa0";
    for (;;) {
        text += strspn(text, " \t\n\r\f\v");
        const char *end;
        if (strncmp(text, "//", 2) == 0)
            text += strcspn(text, "\n");
        else if (strncmp(text, "/*", 2) == 0 && (end = strstr(text + 2, "*/")))
            text = end + 2;
        else if (strncmp(text, no_break_space, 2) == 0)
            text += 2;
        else
            return text;
    }
}

void snet_scan_advance(struct snet_scanner *scanner, const char *end)
{
    scanner->after_last = end;
    scanner->at = snet_skip_blanks(end);
    if (strncmp(scanner->at, "/*", 2) == 0)
        snet_scan_fail(scanner, scanner->at, "this comment has no end");
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static size_t alphanumerics(const char *text)
{
    const char *c = text;
    while ((*c >= 'a' && *c <= 'z') || (*c >= 'A' && *c <= 'Z') || *c == '_' || is_digit(*c))
        c++;
    return (size_t)(c - text);
}

size_t snet_word_length(const char *text)
{
    return is_digit(*text) ? 0 : alphanumerics(text);
}

bool snet_starts_with(const char *text, const char *symbol)
{
    size_t length = strlen(symbol);
    return strncmp(text, symbol, length) == 0 &&
           !(snet_word_length(symbol) && alphanumerics(text + length));
}

bool snet_scan_sees(const struct snet_scanner *scanner, const char *symbol)
{
    return !scanner->failed && snet_starts_with(scanner->at, symbol);
}

bool snet_scan_accept(struct snet_scanner *scanner, const char *symbol)
{
    if (!snet_scan_sees(scanner, symbol))
        return false;
    snet_scan_advance(scanner, scanner->at + strlen(symbol));
    return true;
}

bool snet_scan_expect(struct snet_scanner *scanner, const char *symbol)
{
    if (snet_scan_accept(scanner, symbol))
        return true;
    char quoted[32];
    snprintf(quoted, sizeof quoted, "\"%s\"", symbol);
    return snet_scan_expected(scanner, quoted);
}

char *snet_scan_name(struct snet_scanner *scanner, const char *what, const char *prefix,
                     const char *suffix)
{
    size_t length = snet_word_length(scanner->at);
    size_t whole = strlen(prefix) + length + strlen(suffix);
    if (!length)
        snet_scan_expected(scanner, what);
    else if (whole > SNET_MAX_NAME)
        snet_scan_fail(scanner, scanner->at, "this name is over %d bytes long", SNET_MAX_NAME);
    char *name = snet_scan_allocate(scanner, whole + 1);
    if (name) {
        snprintf(name, whole + 1, "%s%.*s%s", prefix, (int)length, scanner->at, suffix);
        snet_scan_advance(scanner, scanner->at + length);
    }
    return name;
}

bool snet_scan_integer(struct snet_scanner *scanner, const char *what, int64_t *value)
{
    const char *start = scanner->at;
    if (scanner->failed || !is_digit(*start))
        return snet_scan_expected(scanner, what);
    char *end;
    errno = 0;
    unsigned long long number = strtoull(start, &end, 0);
    /* 2^63 is let through in decimal for the sake of a minus sign before it. */
    if (errno == ERANGE || (*start != '0' && number > 1ULL << 63))
        return snet_scan_fail(scanner, start, "this number does not fit in 64 bits");
    end += strspn(end, "uUlL");
    if (alphanumerics(end) || (end[0] == '.' && is_digit(end[1])))
        return snet_scan_fail(scanner, start, "this is not an integer%s",
                              *start == '0' && is_digit(*end) ? "; a leading 0 means octal" : "");
    *value = (int64_t)number;
    snet_scan_advance(scanner, end);
    return true;
}

bool snet_scan_accept_real(struct snet_scanner *scanner, double *value)
{
    const char *start = scanner->at, *after = start + strspn(start, "0123456789");
    bool real = after == start ? *start == '.' && is_digit(start[1])
                               : *after == '.' || *after == 'e' || *after == 'E';
    if (scanner->failed || !real)
        return false;
    char *end;
    *value = base_strtod(start, &end);
    if (alphanumerics(end) || *end == '.')
        return snet_scan_fail(scanner, start, "this is not a number; write one as 1.5 or 2e-3");
    if (!isfinite(*value))
        return snet_scan_fail(scanner, start, "this number is too large for a double");
    snet_scan_advance(scanner, end);
    return true;
}

bool snet_scan_enter(struct snet_scanner *scanner)
{
    if (scanner->depth == SNET_MAX_NESTING)
        snet_scan_fail(scanner, scanner->at, "this is nested more than %d deep", SNET_MAX_NESTING);
    scanner->depth += !scanner->failed;
    return !scanner->failed;
}

void snet_scan_leave(struct snet_scanner *scanner)
{
    scanner->depth--;
}

void *snet_scan_allocate(struct snet_scanner *scanner, size_t size)
{
    void *memory = scanner->failed ? NULL : snet_storage_allocate(scanner->storage, size);
    if (!memory)
        snet_scan_no_memory(scanner);
    return memory;
}

void *snet_scan_grow(struct snet_scanner *scanner, void *items, size_t count, size_t size)
{
    /* Capacities are the powers of two. */
    if (count & (count - 1))
        return scanner->failed ? NULL : items;
    void *larger = snet_scan_allocate(scanner, (count ? 2 * count : 1) * size);
    return larger && count ? memcpy(larger, items, count * size) : larger;
}

bool snet_scan_fail(struct snet_scanner *scanner, const char *where, const char *format, ...)
{
    if (scanner->failed)
        return false;
    weir_error cause;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&cause, format, arguments);
    va_end(arguments);
    snet_point_at(scanner->storage, (size_t)(where - scanner->storage->text), "error",
                  cause.message, &scanner->error);
    scanner->failed = true;
    return false;
}

/* Offers the quoted keywords in `what` as the meaning of a word that was found in their place. */
static base_hint keyword_hint(const char *what, const char *word)
{
    char keywords[128], *rest;
    snprintf(keywords, sizeof keywords, "%s", strchrnul(what, '"'));
    base_suggestion suggestion = {.typed = word};
    bool quoted = true;
    for (char *part = strtok_r(keywords, "\"", &rest); part; part = strtok_r(NULL, "\"", &rest)) {
        if (quoted && snet_word_length(part))
            base_suggest_offer(&suggestion, part);
        quoted = !quoted;
    }
    return base_did_you_mean(suggestion.best);
}

bool snet_scan_expected(struct snet_scanner *scanner, const char *what)
{
    if (scanner->failed)
        return false;
    const char *at = scanner->at;
    if (snet_scan_at_end(scanner))
        return snet_scan_fail(scanner, scanner->after_last, "expected %s, but the text ends", what);
    if (*at == '#' && (at == scanner->storage->text ||
                       memchr(scanner->after_last, '\n', (size_t)(at - scanner->after_last))))
        return snet_scan_fail(scanner, at,
                              "Weir has no preprocessor; pass the file through `cpp -P` first");
    if ((unsigned char)*at < ' ')
        return snet_scan_fail(scanner, at, "expected %s, but found the byte 0x%02x", what, *at);

    size_t length = alphanumerics(at);
    if (!length)
        for (length = 1; (at[length] & 0xc0) == 0x80;)
            length++;
    char found[48];
    snprintf(found, sizeof found, "%.*s", (int)length, at);
    /* A forgotten semicolon belongs to the line before. */
    return snet_scan_fail(scanner, strcmp(what, "\";\"") == 0 ? scanner->after_last : at,
                          "expected %s, but found \"%s\"%s", what, found,
                          keyword_hint(what, found).text);
}

bool snet_scan_no_memory(struct snet_scanner *scanner)
{
    if (!scanner->failed)
        scanner->failed = scanner->no_memory = true;
    return false;
}

weir_net *snet_scan_built(struct snet_scanner *scanner, const char *where, weir_net *net)
{
    if (!net)
        snet_scan_no_memory(scanner);
    else if (net->mistake)
        snet_scan_fail(scanner, where, "%s", net->mistake);
    if (!scanner->failed)
        return net;
    weir_net_free(net);
    return NULL;
}

struct snet_mark snet_scan_mark(struct snet_scanner *scanner)
{
    if (!scanner->failed) {
        const char *text = scanner->storage->text;
        snet_location_move(&scanner->position, text, (size_t)(scanner->at - text));
    }
    return (struct snet_mark){scanner->at, scanner->position.line, scanner->position.column};
}

weir_net *snet_scan_place(struct snet_scanner *scanner, struct snet_mark mark, weir_net *net)
{
    net = snet_scan_built(scanner, mark.at, net);
    if (!net || net->place)
        return net;
    struct snet_storage *document = scanner->storage;
    size_t size = strlen(document->name) + sizeof ":4294967295:4294967295";
    if ((net->place = snet_scan_allocate(scanner, size))) {
        snprintf(net->place, size, "%s:%zu:%zu", document->name, mark.line, mark.column);
        net->document = snet_storage_share(document);
        net->offset = (size_t)(mark.at - document->text);
    }
    return snet_scan_built(scanner, mark.at, net);
}
