/* port.h over the wire protocol, in lock-step: the chips, the clock and the commands are all those
 * of a simulated unit. On real hardware, replace this file with your microcontroller's own.
 *
 * Operations that need no answer wait in a batch, which goes out with the next one that does.
 * The protocol carries times and colours as IEEE 754 numbers, so this file alone has floats. */

#include <string.h>

#include "link/serial.h"
#include "port.h"
#include "tables.h"

enum { HELLO = 0x01, BATCH = 0x02, REPLY = 0x80, STRANGER = 0x83 };
enum {
    OP_PIN_SET = 0x01,
    OP_PWM = 0x03,
    OP_SPI = 0x04,
    OP_I2C_WRITE = 0x05,
    OP_I2C_READ = 0x06,
    OP_STATE = 0x41,
    OP_ADVANCE = 0x43,
    OP_COMMAND = 0x44,
};
enum { ERROR_BAD_DATA = 22, ERROR_NO_SUCH_CODE = 38 };

#define HEAD_BYTES 2U /* A frame's kind and sequence number. */
#define CRC_BYTES 4U
#define RESULTS_HEAD_BYTES 2U   /* How many operations were done, and the error of the next. */
#define OPERATION_HEAD_BYTES 3U /* Its code and the length of its data. */
#define COMMAND_BYTES 18U       /* Four floats, and a count of the commands that is not needed. */
#define MAX_OPERATIONS 32U
#define MAX_BODY (256U + CHANNELS * 3U / 2U + sizeof GREETING)
#define MAX_FRAME (HEAD_BYTES + MAX_BODY + CRC_BYTES)
#define FULL_BLOCK 0xFFU /* The COBS code of 254 bytes that no zero follows. */
#define MAX_STUFFED (MAX_FRAME + MAX_FRAME / (FULL_BLOCK - 1U) + 3U)

struct frame {
    uint8_t bytes[MAX_FRAME];
    size_t size;
};

static struct frame request, reply;
static uint8_t sequence;
static unsigned operations;
static struct command command;

/* Frames. */

static uint32_t crc32(const uint8_t *data, size_t size)
{
    uint32_t crc = 0xFFFFFFFFU;
    for (size_t at = 0; at < size; at++) {
        crc ^= data[at];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1U ? 0xEDB88320U : 0U);
        }
    }
    return ~crc;
}

static void put_bytes(const uint8_t *data, size_t size)
{
    memcpy(&request.bytes[request.size], data, size);
    request.size += size;
}

static void put_number(uint64_t number, size_t size)
{
    for (; size > 0; size--, number >>= 8) {
        request.bytes[request.size++] = (uint8_t)number;
    }
}

static uint64_t number_at(const uint8_t *data, size_t size)
{
    uint64_t number = 0;
    while (size > 0) {
        number = number << 8 | data[--size];
    }
    return number;
}

static void begin_request(uint8_t kind)
{
    request.size = 0;
    operations = 0;
    put_number(kind, 1);
    put_number(sequence++, 1);
}

/* Consistent Overhead Byte Stuffing (COBS) replaces each zero by the distance to the next, so that
 * a zero can mark the ends of the frame. */
static void send_request(void)
{
    static uint8_t stuffed[MAX_STUFFED];
    size_t code_at = 1;
    size_t size = 2;
    for (size_t at = 0; at < request.size; at++) {
        const uint8_t byte = request.bytes[at];
        if (byte != 0) {
            stuffed[size++] = byte;
        }
        if (byte == 0 || size - code_at == FULL_BLOCK) {
            stuffed[code_at] = (uint8_t)(size - code_at);
            code_at = size++;
        }
    }
    stuffed[code_at] = (uint8_t)(size - code_at);
    stuffed[size++] = 0;
    serial_write(stuffed, size);
}

/* Take the CRC off the reply, and return whether it was right. */
static bool take_crc(void)
{
    if (reply.size < HEAD_BYTES + CRC_BYTES) {
        return false;
    }
    reply.size -= CRC_BYTES;
    return crc32(reply.bytes, reply.size) == number_at(&reply.bytes[reply.size], CRC_BYTES);
}

/* Wait for a sound frame, and leave it in `reply` without its CRC. Return false on silence. */
static bool receive_reply(void)
{
    unsigned code = FULL_BLOCK;
    unsigned left = 0;
    reply.size = 0;
    for (int byte = serial_read(); byte != SERIAL_SILENCE; byte = serial_read()) {
        if (byte == 0) {
            if (left == 0 && take_crc()) {
                return true;
            }
            code = FULL_BLOCK;
            left = 0;
            reply.size = 0;
            continue;
        }
        const bool is_code = left == 0;
        if ((!is_code || code != FULL_BLOCK) && reply.size < MAX_FRAME) {
            reply.bytes[reply.size++] = is_code ? 0 : (uint8_t)byte;
        }
        if (is_code) {
            code = (unsigned)byte;
            left = code;
        }
        left--;
    }
    return false;
}

/* The server does each request once, however often it comes, so it is safe to send it again. */
static void exchange(void)
{
    const unsigned awaited = request.bytes[0] | (unsigned)REPLY;
    put_number(crc32(request.bytes, request.size), CRC_BYTES);
    for (;;) {
        send_request();
        while (receive_reply()) {
            if (reply.bytes[0] == STRANGER) {
                serial_give_up("The plant has restarted, or has another board than tables.h.");
            }
            if (reply.bytes[0] == awaited && reply.bytes[1] == request.bytes[1]) {
                return;
            }
        }
    }
}

/* Batches. */

/* Send the batch. Return the last `size` bytes of its answers, or NULL if its last operation was an
 * I2C transfer that a chip did not answer. Any other failure is a mistake in this firmware. */
static const uint8_t *finish_batch(size_t size, bool is_i2c)
{
    const unsigned sent = operations;
    exchange();
    begin_request(BATCH);
    const unsigned done = reply.bytes[HEAD_BYTES];
    const unsigned error = reply.bytes[HEAD_BYTES + 1];
    if (done == sent && reply.size >= HEAD_BYTES + RESULTS_HEAD_BYTES + size) {
        return &reply.bytes[reply.size - size];
    }
    if (error == ERROR_NO_SUCH_CODE) {
        serial_give_up("The plant runs in real time. Start it with --lockstep.");
    }
    if (!is_i2c || done + 1 != sent || error == ERROR_BAD_DATA) {
        serial_give_up("The plant has refused an operation.");
    }
    return NULL;
}

/* Send the batch if it could not take so many more operations, with so many bytes of data. */
static void make_room(unsigned count, size_t size)
{
    if (operations + count > MAX_OPERATIONS ||
        request.size + (size_t)count * OPERATION_HEAD_BYTES + size > HEAD_BYTES + MAX_BODY) {
        finish_batch(0, false);
    }
}

static void begin_operation(uint8_t code, size_t size)
{
    make_room(1, size);
    operations++;
    put_number(code, 1);
    put_number(size, 2);
}

static void put_advance(double seconds)
{
    uint64_t bits = 0;
    memcpy(&bits, &seconds, sizeof bits);
    begin_operation(OP_ADVANCE, sizeof bits);
    put_number(bits, sizeof bits);
}

static double float_at(const uint8_t *data)
{
    const uint32_t bits = (uint32_t)number_at(data, sizeof bits);
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static fixed share_at(const uint8_t *data)
{
    const double share = float_at(data);
    return share > 0 ? fixed_max((fixed)(share * ONE + 0.5), 1) : 0;
}

/* The port. */

void port_init(void)
{
    serial_init();
    begin_request(HELLO);
    put_bytes(GREETING, sizeof GREETING);
    exchange();
    /* A plant stays in real time unless the first batch asks it for the time. */
    begin_request(BATCH);
    put_advance(0);
    finish_batch(0, false);
}

/* The command comes back with the time, which saves a round trip on every tick. */
uint32_t port_now_ms(void)
{
    double seconds = 0;
    make_room(2, sizeof seconds);
    begin_operation(OP_COMMAND, 0);
    put_advance(0);
    const uint8_t *answers = finish_batch(COMMAND_BYTES + sizeof seconds, false);
    command = (struct command){
        .brightness = share_at(&answers[0]),
        .x = share_at(&answers[4]),
        .y = share_at(&answers[8]),
        .fade_ms = (uint32_t)(float_at(&answers[12]) * 1000 + 0.5),
    };
    const uint64_t bits = number_at(&answers[COMMAND_BYTES], sizeof bits);
    memcpy(&seconds, &bits, sizeof seconds);
    return (uint32_t)(uint64_t)(seconds * 1000);
}

void port_sleep_us(uint32_t us)
{
    put_advance(us / 1e6);
}

void port_pin_set(enum pin pin, bool high)
{
    begin_operation(OP_PIN_SET, 2);
    put_number(pin, 1);
    put_number(high, 1);
}

void port_pwm_start(enum pin pin, uint32_t period_ns, uint32_t high_ns)
{
    begin_operation(OP_PWM, 9);
    put_number(pin, 1);
    put_number(period_ns, 4);
    put_number(high_ns, 4);
}

void port_spi_write(const uint8_t *data, size_t size)
{
    begin_operation(OP_SPI, size);
    put_bytes(data, size);
}

bool port_i2c_write(uint8_t address, const uint8_t *data, size_t size)
{
    begin_operation(OP_I2C_WRITE, 1 + size);
    put_number(address, 1);
    put_bytes(data, size);
    return finish_batch(0, true) != NULL;
}

bool port_i2c_read(uint8_t address, uint8_t reg, uint8_t *data, size_t size)
{
    begin_operation(OP_I2C_READ, 3);
    put_number(address, 1);
    put_number(reg, 1);
    put_number(size, 1);
    const uint8_t *answer = finish_batch(size, true);
    if (answer != NULL) {
        memcpy(data, answer, size);
    }
    return answer != NULL;
}

struct command port_command(void)
{
    return command;
}

void port_report(enum condition condition, bool clipping)
{
    begin_operation(OP_STATE, 2);
    put_number(condition, 1);
    put_number(clipping, 1);
}
