#include "document.h"

#include "apps/common/quantity.h"

#include <float.h>
#include <libxml/parser.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <weir/text.h>

enum { FILE_LIMIT = 64 << 20 };

static const char blanks[] = " \t\r\n";

static void fail_at_line(document *file, long line, const char *cause)
{
    char *message = file->error->message;
    if (file->failed)
        return;
    file->failed = true;
    if (line > 0)
        snprintf(message, sizeof file->error->message, "%s:%ld: %s", file->path,
                 line + file->skipped_lines, cause);
    else
        snprintf(message, sizeof file->error->message, "%s: %s", file->path, cause);
}

void document_fail(document *file, const xmlNode *where, const char *format, ...)
{
    char cause[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fail_at_line(file, where ? xmlGetLineNo(where) : 0, cause);
}

/* The parser carries on after a mistake, but only the first is to the point. */
static void on_xml_error(void *file, xmlError *error)
{
    if (error->level != XML_ERR_FATAL)
        return;
    char cause[256];
    const char *message = error->message ? error->message : "";
    snprintf(cause, sizeof cause, "bad XML: %.*s", (int)strcspn(message, "\n"), message);
    fail_at_line(file, error->line, cause);
}

static long count_lines(const char *text, const char *end)
{
    long count = 0;
    for (; text < end; text++)
        count += *text == '\n';
    return count;
}

/* OpenCV lets a comment hold anything up to the first "-->", such as a rule of dashes, which XML
 * forbids. So comments are turned into blanks, and their lines kept, before the parser sees them.
 */
static void blank_comments(document *file, char *text)
{
    for (char *next = text; (next = strstr(next, "<!--"));) {
        const char *end = strstr(next + 4, "-->");
        if (!end) {
            fail_at_line(file, 1 + count_lines(text, next), "bad XML: the comment has no end");
            return;
        }
        for (; next < end + 3; next++)
            *next = *next == '\n' ? '\n' : ' ';
    }
}

xmlNode *document_open(document *file, const char *path, weir_error *error)
{
    *file = (document){.path = path, .error = error};
    char *text;
    size_t length;
    if (weir_text_read(path, FILE_LIMIT, WEIR_TEXT_LENIENT, &text, &length, error) != WEIR_OK) {
        file->failed = true;
        return NULL;
    }
    blank_comments(file, text);
    size_t start = strspn(text, blanks);
    file->skipped_lines = count_lines(text, text + start);
    if (!strncasecmp(text + start, "<!DOCTYPE html", 14) || !strncasecmp(text + start, "<html", 5))
        document_fail(file, NULL, "a web page, not a cascade; download the raw file");

    /* The text is UTF-8 by now, whatever it declares. Entities are neither fetched nor expanded. */
    xmlSetStructuredErrorFunc(file, (xmlStructuredErrorFunc)on_xml_error);
    if (!file->failed && text[start] == '<')
        file->tree = xmlReadMemory(text + start, (int)(length - start), NULL, "UTF-8",
                                   XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_NOBLANKS |
                                       XML_PARSE_NOCDATA | XML_PARSE_BIG_LINES | XML_PARSE_COMPACT);
    xmlSetStructuredErrorFunc(NULL, NULL);
    free(text);
    if (!file->tree)
        document_fail(file, NULL, "not an XML file");
    return file->failed ? NULL : xmlDocGetRootElement(file->tree);
}

void document_close(document *file)
{
    xmlFreeDoc(file->tree);
}

xmlNode *document_find(xmlNode *parent, const char *name)
{
    xmlNode *child = xmlFirstElementChild(parent);
    while (child && strcmp((const char *)child->name, name) != 0)
        child = xmlNextElementSibling(child);
    return child;
}

xmlNode *document_child(document *file, xmlNode *parent, const char *name)
{
    xmlNode *child = document_find(parent, name);
    if (!child)
        document_fail(file, parent, "<%s> is missing", name);
    return file->failed ? NULL : child;
}

/* Walks the words of an element, whose text may come in several parts. */
typedef struct words {
    const xmlNode *next_part;
    const char *rest;
} words;

static bool next_word(words *words, char *word, size_t size)
{
    while (!*(words->rest += strspn(words->rest, blanks))) {
        const xmlNode *part = words->next_part;
        if (!part)
            return false;
        words->next_part = part->next;
        words->rest = part->type == XML_TEXT_NODE ? (const char *)part->content : "";
    }
    size_t length = strcspn(words->rest, blanks), kept = length < size ? length : size - 1;
    memcpy(word, words->rest, kept);
    word[kept] = '\0';
    words->rest += length;
    return true;
}

void document_word(document *file, xmlNode *element, char *word, size_t size)
{
    if (file->failed || !next_word(&(words){element->children, ""}, word, size))
        *word = '\0';
}

int document_numbers(document *file, xmlNode *element, double *numbers, int least, int most)
{
    if (file->failed)
        return 0;
    words words = {element->children, ""};
    char word[400];
    int count = 0;
    while (!file->failed && next_word(&words, word, sizeof word)) {
        if (count == most)
            document_fail(file, element, "<%s> has more than %d numbers", element->name, most);
        else if (!parse_number(word, &numbers[count]) || fabs(numbers[count]) > FLT_MAX)
            document_fail(file, element, "'%.40s' is not a number", word);
        count++;
    }
    if (count < least)
        document_fail(file, element, "<%s> has %d numbers and needs %d", element->name, count,
                      least);
    return file->failed ? 0 : count;
}

double document_number(document *file, xmlNode *parent, const char *name)
{
    double number = 0;
    return document_numbers(file, document_child(file, parent, name), &number, 1, 1) ? number : 0;
}

int document_whole(document *file, const xmlNode *where, double number, int least, int most)
{
    if (number >= least && number <= most && number == floor(number))
        return (int)number;
    document_fail(file, where, "expected a whole number from %d to %d, not %.10g", least, most,
                  number);
    return least;
}
