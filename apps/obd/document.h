/* Reading the XML that OpenCV stores data in: named elements, lists whose items are <_>, and
 * numbers parted by blanks.
 *
 * The first mistake is kept. After it every function does nothing and returns NULL or 0, so a
 * reader needs to check only before it relies on a value. */
#ifndef APPS_OBD_DOCUMENT_H
#define APPS_OBD_DOCUMENT_H

#include <libxml/tree.h>
#include <stdbool.h>
#include <weir/status.h>

typedef struct document {
    const char *path;
    weir_error *error;
    bool failed;
    xmlDoc *tree;
    long skipped_lines; /* blank ones before the XML */
} document;

/* Returns the root element. document_close must follow even a failure. */
xmlNode *document_open(document *file, const char *path, weir_error *error);
void document_close(document *file);

/* Records a mistake in the element `where`, or in the whole file if that is NULL. */
void document_fail(document *file, const xmlNode *where, const char *format, ...) WEIR_PRINTF(3, 4);

/* A child element that may be absent, and one that may not. */
xmlNode *document_find(xmlNode *parent, const char *name);
xmlNode *document_child(document *file, xmlNode *parent, const char *name);

/* Copies the first word of an element's text. */
void document_word(document *file, xmlNode *element, char *word, size_t size);

/* Reads from `least` to `most` numbers in an element, and returns how many it has. */
int document_numbers(document *file, xmlNode *element, double *numbers, int least, int most);

/* The one number in a child element. */
double document_number(document *file, xmlNode *parent, const char *name);

/* Checks that a number of the element `where` is whole and in a range. Returns `least` if not. */
int document_whole(document *file, const xmlNode *where, double number, int least, int most);

#endif
