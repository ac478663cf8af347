#include "base/json.h"
#include "base/output.h"
#include "tests/support/test.h"

#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#include <weir/text.h>

static base_output *start(const char *path, const char *text)
{
    base_output *output;
    assert_int_equal(base_output_open(path, &output, NULL), WEIR_OK);
    base_output_print(output, "%s", text);
    return output;
}

static void put(const char *path, const char *text)
{
    assert_int_equal(base_output_commit(start(path, text), NULL), WEIR_OK);
}

static void assert_holds(const char *path, const char *expected)
{
    char *text;
    assert_int_equal(weir_text_read(path, 1 << 20, 0, &text, NULL, NULL), WEIR_OK);
    assert_string_equal(text, expected);
    free(text);
    glob_t leftovers;
    assert_int_equal(glob(".weir-*", 0, NULL, &leftovers), GLOB_NOMATCH);
}

static void a_file_changes_only_when_committed(void **state)
{
    (void)state;
    unlink("out");
    base_output *output = start("out", "old");
    assert_int_equal(base_output_flush(output, NULL), WEIR_OK);
    assert_int_not_equal(access("out", F_OK), 0);
    assert_int_equal(base_output_commit(output, NULL), WEIR_OK);
    chmod("out", 0640);
    base_output_abandon(start("out", "abandoned"));
    assert_holds("out", "old");

    static char large[200000];
    memset(large, 'x', sizeof large - 1);
    put("out", large);
    assert_holds("out", large);
    struct stat file;
    assert_int_equal(stat("out", &file), 0);
    assert_int_equal(file.st_mode & 0777, 0640);
}

static void a_link_is_followed_even_to_nothing(void **state)
{
    (void)state;
    mkdir("folder", 0777);
    unlink("folder/link");
    unlink("folder/target");
    assert_int_equal(symlink("target", "folder/link"), 0);
    put("folder/link", "first");
    put("folder/link", "second");
    assert_holds("folder/target", "second");
}

static void a_fifo_and_an_open_file_are_written_directly(void **state)
{
    (void)state;
    char text[8] = "", path[32];
    unlink("fifo");
    assert_int_equal(mkfifo("fifo", 0666), 0);
    int reader = open("fifo", O_RDONLY | O_NONBLOCK);
    put("fifo", "piped");
    assert_int_equal(read(reader, text, sizeof text), 5);
    close(reader);

    put("log", "one ");
    int log = open("log", O_WRONLY | O_APPEND);
    snprintf(path, sizeof path, "/dev/fd/%d", log);
    put(path, "two");
    close(log);
    assert_holds("log", "one two");
}

static void a_write_that_fails_keeps_the_old_file(void **state)
{
    (void)state;
    weir_error error;
    put("kept", "old");
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){4, usual.rlim_max});
    int status = base_output_commit(start("kept", "too long"), &error);
    setrlimit(RLIMIT_FSIZE, &usual);
    assert_int_equal(status, WEIR_FAILED);
    assert_contains(error.message, "kept: cannot write: File too large");
    assert_holds("kept", "old");

    base_output *output;
    assert_int_equal(base_output_open("absent/out", &output, &error), WEIR_FAILED);
    assert_contains(error.message, "absent/out: cannot write: No such file");
    assert_int_equal(base_output_open(".", &output, &error), WEIR_FAILED);
}

static void json_has_a_line_for_each_entry(void **state)
{
    (void)state;
    json_t *value = json_pack("{s[{sf}i]s[]}", "a\"", "b", 0.1, 2, "none"), *again;
    assert_int_equal(base_json_write("out.json", value, NULL), WEIR_OK);
    assert_holds("out.json",
                 "{\n  \"a\\\"\": [\n    {\"b\": 0.1},\n    2\n  ],\n  \"none\": []\n}\n");
    assert_int_equal(base_json_read("out.json", 0, &again, NULL), WEIR_OK);
    assert_true(json_equal(value, again));
    json_decref(value);
    json_decref(again);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_changes_only_when_committed),
        cmocka_unit_test(a_link_is_followed_even_to_nothing),
        cmocka_unit_test(a_fifo_and_an_open_file_are_written_directly),
        cmocka_unit_test(a_write_that_fails_keeps_the_old_file),
        cmocka_unit_test(json_has_a_line_for_each_entry)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
