/* Putting the files of page/ and a report's figures together. */
#include "base/error.h"
#include "base/output.h"
#include "monitor/report/report.h"

#include <string.h>

/* The assembler joins the files into one string. SConstruct knows that this depends on them. */
#define FILE_NAMED(name) ".incbin \"monitor/report/page/" name "\"\n"
#define EMBED(symbol, files)                                                                       \
    __asm__(".pushsection .rodata\n.globl " #symbol "\n.hidden " #symbol "\n" #symbol ":\n" files  \
            ".byte 0\n.popsection\n");                                                             \
    extern const char(symbol)[] __attribute__((visibility("hidden")))

EMBED(monitor_page_html, FILE_NAMED("page.html"));
EMBED(monitor_page_style, FILE_NAMED("page.css"));
EMBED(monitor_page_script,
      FILE_NAMED("common.js") FILE_NAMED("fold.js") FILE_NAMED("net.js") FILE_NAMED("timeline.js")
          FILE_NAMED("load.js") FILE_NAMED("table.js") FILE_NAMED("main.js"));

/* In JSON a "<" can only be inside a string, where it has another spelling that HTML ignores. */
static int write_escaped(const char *text, size_t size, void *output)
{
    for (const char *at; (at = memchr(text, '<', size)); text = at + 1) {
        base_output_write(output, text, at - text);
        base_output_print(output, "\\u003c");
        size -= at + 1 - text;
    }
    base_output_write(output, text, size);
    return 0;
}

/* Writes the HTML up to a marker, and returns what follows that. */
static const char *write_until(base_output *output, const char *html, const char *marker)
{
    const char *at = strstr(html, marker);
    base_output_write(output, html, at - html);
    return at + strlen(marker);
}

int monitor_write_page(const json_t *report, base_output *output, weir_error *error)
{
    const char *html = write_until(output, monitor_page_html, "/* style */");
    base_output_write(output, monitor_page_style, strlen(monitor_page_style));
    html = write_until(output, html, "/* report */");
    if (json_dump_callback(report, write_escaped, output, JSON_COMPACT | JSON_REAL_PRECISION(7)))
        return base_no_memory(error);
    html = write_until(output, html, "/* script */");
    base_output_write(output, monitor_page_script, strlen(monitor_page_script));
    base_output_write(output, html, strlen(html));
    return WEIR_OK;
}
