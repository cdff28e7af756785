/* The link on standard input and output, for `backlight simulate --firmware`. */

#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "serial.h"

void serial_init(void)
{
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
}

void serial_write(const uint8_t *data, size_t size)
{
    if (fwrite(data, 1, size, stdout) != size || fflush(stdout) != 0) {
        serial_give_up("cannot write to the link");
    }
}

/* A pipe loses nothing, so this waits for as long as it takes. Its end is the end of the run. */
int serial_read(void)
{
    const int byte = getchar();
    if (byte == EOF) {
        exit(EXIT_SUCCESS);
    }
    return byte;
}

void serial_give_up(const char *reason)
{
    (void)fputs(reason, stderr);
    (void)fputs("\n", stderr);
    exit(EXIT_FAILURE);
}
