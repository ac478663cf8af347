/* What the readers and writers of the JSON formats share. */
#ifndef MAPPER_FILES_READER_H
#define MAPPER_FILES_READER_H

#include "mapper/files.h"
#include "mapper/pool.h"

/* A reader keeps its first failure, after which its functions do nothing and return harmless
 * values. So a run of calls needs one check. */
typedef struct mapper_reader {
    const mapper_source *source;
    weir_error *error;
    int status;
    json_t *warned; /* the keys that it has warned of */
    /* What is being read, for messages: `kind` with the names that are known, else its number. */
    struct mapper_place {
        const char *kind;
        size_t number;
        const char *name, *second_name;
    } place;
} mapper_reader;

/* Checks that `value` is an object whose "format", if it has one, is `format`. NULL accepts any. */
mapper_reader reader_start(const mapper_source *source, const json_t *value, const char *format,
                           weir_error *error);
int reader_finish(mapper_reader *reader);

void reader_fail(mapper_reader *reader, const char *format, ...) WEIR_PRINTF(2, 3);
void reader_warn(mapper_reader *reader, const char *format, ...) WEIR_PRINTF(2, 3);
bool reader_check_memory(mapper_reader *reader, bool enough); /* true if all is still well */

/* Checks that it is an object, and warns of keys that nearly match one in `known`. */
void reader_check_keys(mapper_reader *reader, const json_t *object, const char *const *known);

/* The member `key`, checked. An absent or null one gives `fallback`, unless that is NAN. */
double reader_weight(mapper_reader *reader, const json_t *object, const char *key, double fallback);
double reader_rate(mapper_reader *reader, const json_t *object, const char *key, double fallback);
const json_t *reader_list(mapper_reader *reader, const json_t *object, const char *key, int most);
const char *reader_name(mapper_reader *reader, const json_t *value, const char *what);

/* An index is an object from names to numbers. `kind` is "task" or "node". */
void reader_enter(mapper_reader *reader, json_t *index, const char *name, int number);
int reader_look_up(mapper_reader *reader, const json_t *index, const char *kind, const char *name);

/* An index of the platform's nodes. It is NULL for no platform, where the names are n0, n1... */
json_t *reader_index_nodes(mapper_reader *reader, const mapper_platform *platform);

/* Loads the source's file: into `value` if it looks like JSON, else into `text`. Free both. */
int mapper_load(const mapper_source *source, json_t **value, char **text, weir_error *error);
/* The same where `*text`, from malloc, has the file's content already. */
int mapper_load_text(const mapper_source *source, json_t **value, char **text, weir_error *error);

/* For writers. Each takes `value`, and on failure frees the container and leaves NULL. */
void mapper_json_set(json_t **object, const char *key, json_t *value);
void mapper_json_append(json_t **array, json_t *value);
json_t *mapper_json_number(double value); /* an integer if it is one, and null for infinity */
json_t *mapper_json_node(const mapper_platform *platform, int node);

#endif
