/* Real boxes, nets and records for the model, through the public API alone. */
#include "tests/snet/reference/model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A field holds its number and then filler. A few are large enough to travel on their own. */
static size_t field_size(int64_t number)
{
    return sizeof number + (size_t)(number % 499 == 0 ? 70000 : number % 40);
}

static weir_value make_value(int label, int64_t number)
{
    if (label == REAL_B)
        return number % 3 ? weir_double((double)number / 3) : WEIR_VALUE(number / 3);
    if (!(FIELDS & BIT(label)))
        return WEIR_VALUE(number);
    weir_field *field = weir_field_new(NULL, field_size(number));
    if (field) {
        memset(weir_data(field), (unsigned char)number, weir_size(field));
        memcpy(weir_data(field), &number, sizeof number);
    }
    return WEIR_VALUE(field);
}

static bool read_field(const weir_field *field, int64_t *number)
{
    const unsigned char *bytes = weir_data(field);
    if (weir_size(field) < sizeof *number)
        return false;
    memcpy(number, bytes, sizeof *number);
    for (size_t i = sizeof *number; i < weir_size(field); i++)
        if (bytes[i] != (unsigned char)*number)
            return false;
    return weir_size(field) == field_size(*number);
}

static bool read_real(double real, int64_t *number)
{
    *number = llround(real * 3);
    return (double)*number / 3 == real;
}

weir_record *realise_record(const struct record *record)
{
    weir_record *real = weir_record_new();
    for (int label = 0; label < LABELS; label++)
        if (record->labels & BIT(label))
            weir_record_set_value(real, label_names[label],
                                  make_value(label, record->values[label]));
    return real;
}

bool read_record(const weir_record *real, struct record *record)
{
    *record = (struct record){0};
    const char *name;
    for (size_t i = 0; (name = weir_record_label(real, i)); i++) {
        int label = 0;
        while (label < LABELS && strcmp(label_names[label], name) != 0)
            label++;
        if (label == LABELS)
            return false;
        record->labels |= BIT(label);
        int64_t *value = &record->values[label];
        if (label != REAL_B && !(FIELDS & BIT(label)))
            *value = weir_record_tag(real, name, 0);
        else if (label == REAL_B ? !read_real(weir_record_real(real, name, 0.5), value)
                                 : !read_field(weir_record_field(real, name), value))
            return false;
    }
    return true;
}

static int emit(weir_call *call, size_t variant, struct record record)
{
    weir_value values[LABELS];
    size_t count = 0;
    for (int label = 0; label < LABELS; label++)
        if (record.labels & BIT(label))
            values[count++] = make_value(label, record.values[label]);
    return weir_emit_values(call, (int)variant, values, count);
}

static struct memory *memory_of(weir_call *call)
{
    const struct node *box = weir_context(call);
    return box->owns_memory ? *(struct memory **)weir_state(call) : weir_state(call);
}

static struct record read_input(weir_call *call, const struct node *box, size_t list)
{
    struct record input = {.labels = box->patterns[list].labels};
    for (int label = 0, index = 0; label < LABELS; label++) {
        if (!(input.labels & BIT(label)))
            continue;
        int64_t *value = &input.values[label];
        if (label != REAL_B && !(FIELDS & BIT(label)))
            *value = weir_tag(call, index++);
        else if (label == REAL_B ? !read_real(weir_real(call, index++), value)
                                 : !read_field(weir_get(call, index++), value))
            abort();
    }
    return input;
}

static int call_box(weir_call *call)
{
    const struct node *box = weir_context(call);
    size_t list = (size_t)weir_variant(call);
    struct record input = read_input(call, box, list);
    note_list(&input, list);
    if (box->kind != BOX)
        remember(box, memory_of(call), &input);
    if (box->lifetime && memory_of(call)->count == box->lifetime)
        weir_end(call);
    bool second = holds(box->test, &input);
    int status = WEIR_OK;
    for (size_t i = second ? box->boundary : 0;
         status == WEIR_OK && i < (second ? box->output_count : box->boundary); i++)
        status = emit(call, i, make_output(box, i, &input));
    return status;
}

static int call_source(weir_call *call)
{
    const struct node *source = weir_context(call);
    int status = WEIR_OK;
    for (int i = 0; status == WEIR_OK && i < source->number; i++)
        status = emit(call, 0, make_initial(source, i, weir_key(call)));
    return status;
}

static int finish(weir_call *call)
{
    const struct memory *memory = memory_of(call);
    return memory->count ? emit(call, 0, make_total(weir_context(call), memory, weir_key(call)))
                         : WEIR_OK;
}

static int delay(weir_call *call)
{
    const struct node *box = weir_context(call);
    return memory_of(call)->count++ ? WEIR_OK : weir_set_timer(call, 3e-4 * (box->id % 10));
}

static int release_delayed(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t i = 0; status == WEIR_OK && i < memory_of(call)->count; i++)
        status = emit(call, 0, make_initial(weir_context(call), 0, weir_key(call)));
    weir_end(call);
    return status;
}

static int add_to_window(weir_call *call, const weir_window *window)
{
    struct record input = read_input(call, window->context, 0);
    remember(window->context, window->state, &input);
    return WEIR_OK;
}

static int close_window(weir_call *call, const weir_window *window)
{
    return emit(call, 0, make_total(window->context, window->state, weir_key(call)));
}

static int pass_late(weir_call *call, const weir_window *window)
{
    return emit(call, 0, read_input(call, window->context, 0));
}

static weir_net *realise_windows(const struct node *leaf, const char *name, const char *signature)
{
    bool by_value = leaf->window.by_value;
    return weir_windows(.name = name, .signature = signature, .context = (void *)leaf,
                        .state_size = sizeof(struct memory), .add = add_to_window,
                        .close = close_window, .late = by_value ? pass_late : NULL,
                        .time = by_value ? label_names[VALUE] : NULL, .length = leaf->window.length,
                        .slide = leaf->window.slide, .lateness = leaf->window.lateness);
}

static int create(weir_call *call)
{
    struct memory **memory = weir_state(call);
    *memory = calloc(1, sizeof **memory);
    return *memory ? WEIR_OK : weir_fail(call, "out of memory");
}

static int save(weir_call *call)
{
    return weir_save(call, memory_of(call), sizeof(struct memory));
}

static int load(weir_call *call)
{
    int status = create(call);
    return status == WEIR_OK ? weir_load(call, memory_of(call), sizeof(struct memory)) : status;
}

static void destroy(void *state, void *context)
{
    (void)context;
    free(*(struct memory **)state);
}

/* You free the result. */
static char *printed(void (*print)(FILE *, const struct node *), const struct node *node)
{
    char *text;
    size_t length;
    FILE *file = open_memstream(&text, &length);
    if (!file)
        abort();
    print(file, node);
    fclose(file);
    return text;
}

static weir_net *realise_box(const struct node *box)
{
    char *name = printed(print_net, box), *signature = printed(print_signature, box);
    weir_box_spec spec = {.size = sizeof spec,
                          .name = name,
                          .signature = signature,
                          .call = box->kind == SOURCE ? call_source : call_box,
                          .context = (void *)box,
                          .flags = box->kind == SOURCE ? WEIR_RESUMABLE : 0,
                          .finish = box->kind == TOTAL ? finish : NULL};
    if (box->kind == DELAY) {
        spec.call = delay;
        spec.timer = spec.finish = release_delayed;
    }
    if (box->kind == HASH || box->kind == TOTAL || box->kind == DELAY)
        spec.state_size = box->owns_memory ? sizeof(struct memory *) : sizeof(struct memory);
    if (spec.state_size && box->owns_memory) {
        spec.create = create;
        spec.save = save;
        spec.load = load;
        spec.destroy = destroy;
    }
    weir_net *net =
        box->kind == WINDOW ? realise_windows(box, name, signature) : weir_box_from(&spec);
    free(name);
    free(signature);
    return net;
}

static weir_net *combine(const struct node *node, weir_net **parts, const char *text)
{
    switch (node->kind) {
    case IDENTITY:
    case FILTER:
        return weir_filter(text);
    case CELL:
        return weir_cell(text);
    case SERIAL:
        return weir_serial_of(parts, node->child_count);
    case CHOICE:
        return weir_choice_of(parts, node->child_count);
    case SPLIT:
        return (node->pinned ? weir_split_pinned : weir_split)(parts[0], text);
    case STAR:
        return weir_star(parts[0], text);
    case FEEDBACK:
        return weir_feedback(parts[0], text);
    case REPLICATE:
        return (node->ordered ? weir_replicate : weir_farm)(parts[0]);
    case EACH_RANK:
        return weir_on_each_rank(parts[0]);
    case PIN:
        return weir_pin(parts[0], node->number);
    default:
        return realise_box(node);
    }
}

weir_net *realise_by_calls(const struct node *node)
{
    weir_net *parts[MAX_CHILDREN] = {0};
    for (size_t i = 0; i < node->child_count; i++)
        parts[i] = realise_by_calls(node->children[i]);
    char *text = printed(node->child_count ? print_patterns : print_net, node);
    weir_net *net = combine(node, parts, text);
    free(text);
    return node->ordered ? weir_ordered(net) : net;
}

static void gather_named(const struct node *node, weir_net **named, size_t *count)
{
    if (node->kind >= BOX && node->kind <= SOURCE) {
        named[(*count)++] = realise_box(node);
    } else {
        for (size_t i = 0; i < node->child_count; i++)
            gather_named(node->children[i], named, count);
    }
}

weir_net *realise_from_text(const struct node *node)
{
    weir_net *named[MAX_NODES];
    size_t count = 0;
    gather_named(node, named, &count);
    char *text = printed(print_net, node);
    weir_net *net = weir_connect_of(text, named, count);
    free(text);
    return net;
}
