#include "base/random.h"
#include "tests/support/test.h"

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weir/text.h>

typedef struct feed {
    const char *bytes;
    size_t size, most; /* `most` at a time */
    bool broken;       /* fails in place of ending */
} feed;

static ptrdiff_t give(void *context, void *buffer, size_t size)
{
    feed *feed = context;
    size = size < feed->most ? size : feed->most;
    size = size < feed->size ? size : feed->size;
    memcpy(buffer, feed->bytes, size);
    feed->bytes += size;
    feed->size -= size;
    errno = EIO;
    return size == 0 && feed->broken ? -1 : (ptrdiff_t)size;
}

static void read_in_batches(feed feed, size_t limit, unsigned flags, char *joined)
{
    char *lines;
    size_t length, count;
    weir_error error = {""};
    weir_text *text = weir_text_open("input", give, &feed, limit, flags);
    while (weir_text_lines(text, &lines, &length, &count, &error) == WEIR_OK) {
        for (size_t i = 0; i < length; i++) {
            *joined++ = lines[i] == '\n' ? '|' : lines[i];
            count -= lines[i] == '\n';
        }
        assert_true(count == 0 && joined[-1] == '|');
    }
    sprintf(joined, "%s", error.message);
    weir_text_close(text);
}

/* Each line and a bar after it, and then the error if there is one. Batches must give the same. */
static const char *read_lines(feed feed, size_t limit, unsigned flags)
{
    static char joined[1 << 20], batched[1 << 20];
    read_in_batches(feed, limit, flags, batched);
    char *end = joined, *line;
    size_t length;
    weir_error error = {""};
    weir_text *text = weir_text_open("input", give, &feed, limit, flags);
    while (weir_text_line(text, &line, &length, &error) == WEIR_OK) {
        assert_int_equal(strlen(line), length);
        end += sprintf(end, "%s|", line);
    }
    sprintf(end, "%s", error.message);
    weir_text_close(text);
    assert_string_equal(batched, joined);
    return joined;
}

#define FEED(literal, most) ((feed){literal, sizeof(literal) - 1, most, false})

static const struct {
    const char *utf8;
    unsigned short utf16[2];
} alphabet[] = {{"a", {'a'}},   {"\t", {'\t'}},  {"é", {0xe9}},
                {"Ċ", {0x10a}}, {"€", {0x20ac}}, {"😀", {0xd83d, 0xde00}}};

enum encoding { UTF8, LITTLE, BIG };

static char *put_unit(char *out, enum encoding encoding, unsigned unit)
{
    *out++ = (char)(encoding == BIG ? unit >> 8 : unit);
    if (encoding != UTF8)
        *out++ = (char)(encoding == BIG ? unit : unit >> 8);
    return out;
}

static char *put_letter(char *out, enum encoding encoding, size_t letter)
{
    if (encoding == UTF8)
        return stpcpy(out, alphabet[letter].utf8);
    for (int i = 0; i < 2 && alphabet[letter].utf16[i]; i++)
        out = put_unit(out, encoding, alphabet[letter].utf16[i]);
    return out;
}

static void every_spelling_gives_the_same_lines(void **state)
{
    (void)state;
    static char bytes[1 << 20], expected[1 << 20];
    static const char *const ends[] = {"\n", "\r\n", "\r"};
    static const size_t pieces[] = {1, 3, 4096, SIZE_MAX};
    for (uint64_t seed = 0; seed < 72; seed++) {
        enum encoding encoding = (enum encoding)(seed % 3);
        uint64_t random = seed;
        char *out = bytes;
        if (seed / 9 % 2)
            out = encoding == UTF8 ? stpcpy(out, "\xef\xbb\xbf") : put_unit(out, encoding, 0xfeff);
        out = put_letter(out, encoding, 0);
        char *wanted = stpcpy(expected, "a");
        for (int i = 0; i < 70000; i++) {
            size_t letter = base_random_below(&random, 60);
            if (letter == COUNT(alphabet)) {
                for (const char *end = ends[seed / 3 % 3]; *end; end++)
                    out = put_unit(out, encoding, (unsigned)*end);
                wanted = stpcpy(wanted, "|");
            } else {
                letter = letter < COUNT(alphabet) ? letter : 0;
                out = put_letter(out, encoding, letter);
                wanted = stpcpy(wanted, alphabet[letter].utf8);
            }
        }
        stpcpy(wanted, wanted[-1] == '|' ? "" : "|");
        feed feed = {bytes, (size_t)(out - bytes), pieces[seed / 18], false};
        assert_string_equal(read_lines(feed, 10000, 0), expected);
    }
}

static void short_inputs_are_whole(void **state)
{
    (void)state;
    assert_string_equal(read_lines(FEED("", 1), 9, 0), "");
    assert_string_equal(read_lines(FEED("\xef\xbb\xbf", 1), 9, 0), "");
    assert_string_equal(read_lines(FEED("7", 1), 9, 0), "7|");
    assert_string_equal(read_lines(FEED("\n\r\n\r", 1), 9, 0), "|||");
}

static void faults_name_their_line_after_the_good_ones(void **state)
{
    (void)state;
    const feed bad[] = {FEED("ok\ncaf\xe9\n", 99), FEED("ok\n\xc0\x80", 99),
                        FEED("ok\n\xe2\x82", 1), FEED("ok\n\xed\xa0\x80", 99)};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_contains(read_lines(bad[i], 9, 0), "ok|input: line 2 is not valid UTF-8");
    assert_string_equal(read_lines(bad[0], 9, WEIR_TEXT_LENIENT), "ok|caf\xef\xbf\xbd|");
    assert_contains(read_lines(FEED("a\0\n\0\0\xd8", 99), 9, 0), "line 2 is not valid UTF-16");
    assert_contains(read_lines(FEED("ok\nnot\0text", 99), 9, 0), "line 2 has a NUL");
    assert_contains(read_lines(FEED("123\n1234\n", 99), 3, 0), "123|input: line 2 is longer");
}

static void a_line_is_given_without_reading_beyond_it(void **state)
{
    (void)state;
    assert_contains(read_lines((feed){"ab\r", 3, 9, true}, 9, 0), "ab|input: cannot read");
}

static void a_file_is_read_whole_up_to_the_limit(void **state)
{
    (void)state;
    FILE *file = fopen("text.txt", "w");
    assert_non_null(file);
    fwrite("\xff\xfex\0\r\0\n\0y\0", 1, 10, file);
    fclose(file);
    char *text;
    weir_error error;
    assert_int_equal(weir_text_read("text.txt", 10, 0, &text, NULL, &error), WEIR_OK);
    assert_string_equal(text, "x\ny");
    free(text);
    assert_int_equal(weir_text_read("text.txt", 9, 0, &text, NULL, &error), WEIR_FAILED);
    assert_contains(error.message, "text.txt: larger than the limit");
    assert_int_equal(weir_text_read(".", 2, 0, &text, NULL, &error), WEIR_FAILED);
    assert_contains(error.message, "Is a directory");
}

/* The reader that seeks has read to the end before, and gets its bytes in other portions. */
static void check_places(const char *bytes, size_t size, size_t most)
{
    enum { MOST_LINES = 16 };
    weir_text_place places[MOST_LINES];
    char lines[MOST_LINES][32], *line;
    size_t count = 0, length;
    feed source = {bytes, size, most, false};
    weir_text *text = weir_text_open("input", give, &source, SIZE_MAX, 0);
    assert_int_equal(weir_text_tell(text, places), WEIR_END);
    for (; weir_text_line(text, &line, &length, NULL) == WEIR_OK; count++) {
        memcpy(lines[count], line, length + 1);
        assert_int_equal(weir_text_tell(text, &places[count]), WEIR_OK);
        assert_int_equal(places[count].lines, count);
    }
    assert_int_equal(count, 6);
    for (size_t first = 0; first < count; first++) {
        weir_text_place place = places[first];
        for (size_t i = first; i < count; i++) {
            source = (feed){bytes + place.offset, size - place.offset, 1 + (most + i) % 7, false};
            assert_int_equal(weir_text_seek(text, &place, NULL), WEIR_OK);
            assert_int_equal(weir_text_line(text, &line, &length, NULL), WEIR_OK);
            assert_string_equal(line, lines[i]);
            int status = weir_text_line(text, &line, &length, NULL);
            assert_int_equal(status, i + 1 < count ? WEIR_OK : WEIR_END);
            weir_text_tell(text, &place);
        }
    }
    weir_error error;
    source.size = 0;
    if (places[count - 1].offset == 0) {
        assert_int_equal(weir_text_seek(text, &places[count - 1], &error), WEIR_FAILED);
        assert_contains(error.message, "input: ends before line 6");
    }
    weir_text_close(text);
}

static void a_reader_goes_back_to_any_line(void **state)
{
    (void)state;
    static const char narrow[] = "\xef\xbb\xbfone\r\n\r\n€😀 and a longer one\rfour\n\nsix";
    static const unsigned short wide[] = u"\ufeffone\r\n\r\n€😀 Ċ\rfour\n\nsix\r\n";
    for (size_t most = 1; most < 64; most++) {
        check_places(narrow, sizeof narrow - 1, most);
        check_places((const char *)wide, sizeof wide - 2, most);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_spelling_gives_the_same_lines),
                                       cmocka_unit_test(short_inputs_are_whole),
                                       cmocka_unit_test(a_reader_goes_back_to_any_line),
                                       cmocka_unit_test(faults_name_their_line_after_the_good_ones),
                                       cmocka_unit_test(a_line_is_given_without_reading_beyond_it),
                                       cmocka_unit_test(a_file_is_read_whole_up_to_the_limit)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
