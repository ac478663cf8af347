/* The file descriptor that leads to a device, and the first failure of that device. */
#ifndef APPS_GRAPH_DEVICE_PORT_H
#define APPS_GRAPH_DEVICE_PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <weir/status.h>

typedef struct device_port {
    int descriptor;
    bool is_socket;
    char name[256];
    weir_error failure; /* empty until there is one */
} device_port;

/* Those that return a bool give false on failure. */

/* Takes over `descriptor`; if that is -1, opens `name` as a Unix socket or a serial port. */
bool port_open(device_port *self, const char *name, int descriptor);
void port_close(device_port *self);

/* Neither waits. Each adds the number of bytes that it moved to `done`. */
bool port_read(device_port *self, void *bytes, size_t room, size_t *done);
bool port_write(device_port *self, const void *bytes, size_t size, size_t *done);

/* Waits until there is something to read or, if `writing`, room to write. */
bool port_wait(device_port *self, bool writing, double timeout);

/* The clock of timeouts, which the time of day does not move. */
double port_seconds(void);

/* Records "device NAME: ...", unless there has been a failure already. Returns false. */
bool port_fail(device_port *self, const char *format, ...) WEIR_PRINTF(2, 3);

#endif
