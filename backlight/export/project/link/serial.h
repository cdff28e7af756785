/* The byte stream under port_link.c. Write these four functions to put your own microcontroller in
 * the loop, with the simulated unit at the other end of its UART. */

#ifndef SERIAL_H
#define SERIAL_H

#include <stddef.h>
#include <stdint.h>

#define SERIAL_SILENCE (-1)

void serial_init(void);
void serial_write(const uint8_t *data, size_t size);

/* The next byte, or SERIAL_SILENCE if none has come for about a second. */
int serial_read(void);

/* The link cannot go on. Report why if there is a way to, and then exit or reset. */
void serial_give_up(const char *reason);

#endif
