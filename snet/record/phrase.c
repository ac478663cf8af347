#include "snet/record/phrase.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void snet_phrase_add(snet_phrase *phrase, const char *format, ...)
{
    size_t used = strlen(phrase->text), room = sizeof phrase->text - used;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(phrase->text + used, room, format, arguments);
    va_end(arguments);
    if (length >= 0 && (size_t)length >= room)
        memcpy(phrase->text + sizeof phrase->text - sizeof "...", "...", sizeof "...");
}
