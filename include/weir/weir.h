/* Weir: stream programs as plain C functions joined by combinators. */
#ifndef WEIR_WEIR_H
#define WEIR_WEIR_H

#include "box.h"
#include "field.h"
#include "net.h"
#include "record.h"
#include "run.h"
#include "status.h"
#include "windows.h"

#endif
