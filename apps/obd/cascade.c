/* From OpenCV's two layouts to ours. Every index and rectangle is checked here, so the search needs
 * no checks. */
#include "cascade.h"

#include "document.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { TREE_LIMIT = 255, HAAR_NUMBERS = 4, LBP_NUMBERS = 3 + CASCADE_PATTERN_WORDS };

/* A node while its stage is read. Votes become fixed-point once all of them are known. */
typedef struct draft_node {
    cascade_node node;
    float votes[2];
    cascade_patterns set;
} draft_node;

typedef struct reader {
    document *file;
    bool old_layout;
    cascade *result;           /* has the stages and nodes so far */
    cascade_feature *features; /* the current layout lists them apart from the nodes */
    int feature_count;
    draft_node *drafts; /* of one stage */
    int draft_count;
    cascade_patterns *sets; /* of the nodes so far; they join the result at the end */
} reader;

static bool inside_window(const cascade *cascade, cascade_rectangle r, bool tilted)
{
    if (r.x + r.width > cascade->width)
        return false;
    if (tilted)
        return r.x >= r.height && r.y + r.width + r.height <= cascade->height;
    return r.y + r.height <= cascade->height;
}

static cascade_rectangle to_rectangle(document *file, xmlNode *where, const double numbers[4])
{
    uint8_t sides[4];
    for (int i = 0; i < 4; i++)
        sides[i] = (uint8_t)document_whole(file, where, numbers[i], 0, CASCADE_WINDOW_LIMIT);
    return (cascade_rectangle){sides[0], sides[1], sides[2], sides[3]};
}

static cascade_feature read_lbp_feature(reader *reader, xmlNode *element)
{
    document *file = reader->file;
    double numbers[4] = {0};
    xmlNode *item = document_child(file, element, "rect");
    document_numbers(file, item, numbers, 4, 4);
    cascade_rectangle block = to_rectangle(file, item, numbers);
    if (block.x + 3 * block.width > reader->result->width ||
        block.y + 3 * block.height > reader->result->height)
        document_fail(file, item, "the grid of 3 x 3 such rectangles reaches outside the window");
    return (cascade_feature){.rectangles = {block}};
}

static cascade_feature read_haar_feature(reader *reader, xmlNode *element)
{
    document *file = reader->file;
    cascade_feature feature = {0};
    feature.tilted = document_find(element, "tilted") && document_number(file, element, "tilted");
    reader->result->has_tilted |= feature.tilted;
    int count = 0;
    xmlNode *list = document_child(file, element, "rects");
    for (xmlNode *item = xmlFirstElementChild(list); item; item = xmlNextElementSibling(item)) {
        double numbers[5];
        if (count == CASCADE_RECTANGLES)
            document_fail(file, item, "a feature has more than %d rectangles", CASCADE_RECTANGLES);
        if (!document_numbers(file, item, numbers, 5, 5))
            break;
        feature.rectangles[count] = to_rectangle(file, item, numbers);
        if (!inside_window(reader->result, feature.rectangles[count], feature.tilted))
            document_fail(file, item, "the rectangle reaches outside the window");
        feature.weights[count++] = (float)numbers[4];
    }
    return feature;
}

static void read_features(reader *reader, xmlNode *list)
{
    reader->features = calloc(xmlChildElementCount(list) + 1, sizeof *reader->features);
    if (!reader->features) {
        document_fail(reader->file, NULL, "out of memory");
        return;
    }
    for (xmlNode *item = xmlFirstElementChild(list); item; item = xmlNextElementSibling(item))
        reader->features[reader->feature_count++] =
            (reader->result->is_lbp ? read_lbp_feature : read_haar_feature)(reader, item);
}

/* Where the nodes of one tree go. */
typedef struct tree {
    draft_node *nodes;
    int first, size;
} tree;

static tree add_tree(reader *reader, xmlNode *where, int size)
{
    if (size < 1 || size > TREE_LIMIT)
        document_fail(reader->file, where, "a tree must have from 1 to %d nodes", TREE_LIMIT);
    else if (reader->draft_count + size > CASCADE_NODE_LIMIT)
        document_fail(reader->file, where, "a stage has more than %d nodes", CASCADE_NODE_LIMIT);
    if (reader->file->failed)
        return (tree){0};
    tree added = {reader->drafts + reader->draft_count, reader->draft_count, size};
    reader->draft_count += size;
    return added;
}

static void branch_to_leaf(tree tree, int node, int branch, double vote)
{
    tree.nodes[node].votes[branch] = (float)vote;
    tree.nodes[node].node.next[branch] = (uint16_t)(tree.first + tree.size);
}

static void branch_to_node(document *file, xmlNode *where, tree tree, int node, int branch,
                           double child)
{
    if (child <= node || child >= tree.size)
        document_fail(file, where, "a branch must lead to a later node of its tree");
    tree.nodes[node].votes[branch] = 0;
    tree.nodes[node].node.next[branch] =
        (uint16_t)(tree.first + document_whole(file, where, child, 0, tree.size));
}

/* <internalNodes> has "left right feature threshold" for each node; with LBP, the words of a set
 * stand for the threshold. A branch above 0 is a node, and otherwise minus an index into
 * <leafValues>. */
static void read_tree(reader *reader, xmlNode *element)
{
    document *file = reader->file;
    bool lbp = reader->result->is_lbp;
    int each = lbp ? LBP_NUMBERS : HAAR_NUMBERS;
    double numbers[LBP_NUMBERS * TREE_LIMIT], leaves[TREE_LIMIT + 1];
    xmlNode *list = document_child(file, element, "internalNodes");
    int count = document_numbers(file, list, numbers, each, each * TREE_LIMIT);
    if (count % each)
        document_fail(file, list, "<internalNodes> needs %d numbers for each node", each);
    document_numbers(file, document_child(file, element, "leafValues"), leaves, count / each + 1,
                     count / each + 1);

    tree tree = add_tree(reader, element, count / each);
    for (int i = 0; i < tree.size; i++) {
        const double *node = numbers + each * i;
        int feature = document_whole(file, list, node[2], 0, reader->feature_count - 1);
        tree.nodes[i].node.feature = reader->features[feature];
        tree.nodes[i].node.threshold = lbp ? 0 : (float)node[3];
        for (int word = 0; lbp && word < CASCADE_PATTERN_WORDS; word++)
            tree.nodes[i].set.words[word] =
                (uint32_t)document_whole(file, list, node[3 + word], INT32_MIN, INT32_MAX);
        for (int branch = 0; branch < 2; branch++) {
            int target = document_whole(file, list, node[branch], -tree.size, tree.size - 1);
            if (target > 0)
                branch_to_node(file, list, tree, i, branch, target);
            else
                branch_to_leaf(tree, i, branch, leaves[-target]);
        }
    }
}

static void read_old_tree(reader *reader, xmlNode *element)
{
    static const char *const to_node[] = {"left_node", "right_node"};
    static const char *const to_leaf[] = {"left_val", "right_val"};
    document *file = reader->file;
    tree tree = add_tree(reader, element, (int)xmlChildElementCount(element));
    xmlNode *item = xmlFirstElementChild(element);
    for (int i = 0; i < tree.size; i++, item = xmlNextElementSibling(item)) {
        tree.nodes[i].node.feature =
            read_haar_feature(reader, document_child(file, item, "feature"));
        tree.nodes[i].node.threshold = (float)document_number(file, item, "threshold");
        for (int branch = 0; branch < 2; branch++) {
            if (document_find(item, to_node[branch]))
                branch_to_node(file, item, tree, i, branch,
                               document_number(file, item, to_node[branch]));
            else
                branch_to_leaf(tree, i, branch, document_number(file, item, to_leaf[branch]));
        }
    }
}

/* Integer votes add up eight at a time, and more exactly than floats. They get the finest unit with
 * which the stage's sum cannot overflow. */
static void store_stage(reader *reader, cascade_stage *stage, float threshold)
{
    double reach = fabsf(threshold);
    for (int i = 0; i < reader->draft_count; i++)
        reach += fmaxf(fabsf(reader->drafts[i].votes[0]), fabsf(reader->drafts[i].votes[1]));
    double unit = reach > 0 ? reach / (INT32_MAX - CASCADE_NODE_LIMIT) : 1;

    cascade *result = reader->result;
    *stage = (cascade_stage){.first_node = result->node_count,
                             .node_count = reader->draft_count,
                             .threshold = (int32_t)lrint(threshold / unit)};
    cascade_node *nodes = (cascade_node *)cascade_nodes(result) + result->node_count;
    for (int i = 0; i < reader->draft_count; i++) {
        nodes[i] = reader->drafts[i].node;
        if (result->is_lbp)
            reader->sets[result->node_count + i] = reader->drafts[i].set;
        for (int branch = 0; branch < 2; branch++) {
            nodes[i].votes[branch] = (int32_t)lrint(reader->drafts[i].votes[branch] / unit);
            stage->has_trees |= nodes[i].next[branch] != i + 1;
        }
    }
    result->node_count += reader->draft_count;
}

/* For the stage that has been read. */
static bool make_room(reader *reader)
{
    cascade shape = *reader->result;
    shape.node_count += reader->draft_count;
    cascade *grown = realloc(reader->result, cascade_size(&shape));
    if (!grown)
        return false;
    reader->result = grown;
    if (!shape.is_lbp)
        return true;
    cascade_patterns *sets = reallocarray(reader->sets, (size_t)shape.node_count, sizeof *sets);
    if (sets)
        reader->sets = sets;
    return sets;
}

static void read_stage(reader *reader, xmlNode *element, int index)
{
    document *file = reader->file;
    bool old = reader->old_layout;
    if (document_find(element, "next") && document_number(file, element, "next") != -1)
        document_fail(file, element, "cascades whose stages form a tree are not supported");
    /* A threshold is the very sum that some training sample reached. OpenCV lowers it by this much,
     * so that rounding does not turn such a window away. */
    float threshold =
        (float)document_number(file, element, old ? "stage_threshold" : "stageThreshold") - 1e-5F;

    reader->draft_count = 0;
    xmlNode *list = document_child(file, element, old ? "trees" : "weakClassifiers");
    for (xmlNode *item = xmlFirstElementChild(list); item; item = xmlNextElementSibling(item))
        (old ? read_old_tree : read_tree)(reader, item);
    if (reader->draft_count == 0)
        document_fail(file, element, "the stage is empty");
    if (file->failed)
        return;
    if (make_room(reader))
        store_stage(reader, &reader->result->stages[index], threshold);
    else
        document_fail(file, NULL, "out of memory");
}

/* Checks that an element holds one of two words, and returns whether it is `other`, which may be
 * NULL. */
static bool read_either(document *file, xmlNode *parent, const char *name, const char *usual,
                        const char *other)
{
    char word[32];
    xmlNode *element = document_child(file, parent, name);
    document_word(file, element, word, sizeof word);
    if (other && strcmp(word, other) == 0)
        return true;
    if (strcmp(word, usual) != 0)
        document_fail(file, element, "%s cascades are not supported: <%s> must be %s%s%s", word,
                      name, usual, other ? " or " : "", other ? other : "");
    return false;
}

static void read_window(reader *reader, xmlNode *top, cascade *header)
{
    document *file = reader->file;
    double size[2] = {0};
    if (reader->old_layout) {
        document_numbers(file, document_child(file, top, "size"), size, 2, 2);
    } else {
        read_either(file, top, "stageType", "BOOST", NULL);
        header->is_lbp = read_either(file, top, "featureType", "HAAR", "LBP");
        size[0] = document_number(file, top, "width");
        size[1] = document_number(file, top, "height");
    }
    if (fmin(size[0], size[1]) < 3 || fmax(size[0], size[1]) > CASCADE_WINDOW_LIMIT)
        document_fail(file, top, "a window of %g x %g is not supported: sides are from 3 to %d",
                      size[0], size[1], CASCADE_WINDOW_LIMIT);
    header->width = document_whole(file, top, size[0], 3, CASCADE_WINDOW_LIMIT);
    header->height = document_whole(file, top, size[1], 3, CASCADE_WINDOW_LIMIT);
}

static void read_cascade(reader *reader, xmlNode *root)
{
    document *file = reader->file;
    xmlNode *top = xmlFirstElementChild(root), *stages = document_find(top, "stages");
    if (xmlChildElementCount(stages) == 0)
        document_fail(file, NULL, "not an OpenCV cascade: it has no <stages>");
    reader->old_layout = document_find(top, "size") != NULL;
    cascade header = {0};
    read_window(reader, top, &header);
    if (file->failed)
        return;

    header.stage_count = (int32_t)xmlChildElementCount(stages);
    reader->result = malloc(cascade_size(&header));
    reader->drafts = calloc(CASCADE_NODE_LIMIT, sizeof *reader->drafts);
    if (!reader->result || !reader->drafts) {
        document_fail(file, NULL, "out of memory");
        return;
    }
    *reader->result = header;
    if (!reader->old_layout)
        read_features(reader, document_child(file, top, "features"));
    int index = 0;
    for (xmlNode *item = xmlFirstElementChild(stages); item; item = xmlNextElementSibling(item))
        read_stage(reader, item, index++);
    if (!file->failed && reader->sets)
        memcpy((cascade_patterns *)cascade_sets(reader->result), reader->sets,
               (size_t)reader->result->node_count * sizeof *reader->sets);
}

cascade *cascade_read(const char *path, weir_error *error)
{
    document file;
    reader reader = {.file = &file};
    read_cascade(&reader, document_open(&file, path, error));
    document_close(&file);
    free(reader.features);
    free(reader.drafts);
    free(reader.sets);
    if (!file.failed)
        return reader.result;
    free(reader.result);
    return NULL;
}
