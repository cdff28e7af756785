/* The link on the first UART of Arm's MPS2 AN385 board, which QEMU emulates; and the start-up code.
 * It is also a pattern for a real microcontroller. */

#include <string.h>

#include "serial.h"

#define CPU_HZ 25000000U
#define BAUD 115200U
#define SYSTICK_HZ 10U

struct uart {
    uint32_t data, state, control, interrupts, baud_divider;
};
enum { TX_FULL = 1, RX_FULL = 2 };                             /* In `state`. */
enum { TX_ENABLE = 1, RX_ENABLE = 2, RX_INTERRUPT_ENABLE = 8 }; /* In `control`. */
enum { RX_INTERRUPT = 2 };                                     /* In `interrupts`. */

struct systick {
    uint32_t control, reload, value;
};
enum { SYSTICK_RUN_AND_INTERRUPT = 7 };

#define RESET_REQUEST 0x05FA0004U

/* mps2_an385.ld says where each of these is. */
extern volatile struct uart uart0;
extern volatile struct systick systick;
extern volatile uint32_t nvic_enable, reset_control;
extern uint8_t data_load[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);
void on_reset(void);

static volatile uint32_t ticks;

void serial_init(void)
{
    uart0.baud_divider = CPU_HZ / BAUD;
    uart0.control = TX_ENABLE | RX_ENABLE | RX_INTERRUPT_ENABLE;
    nvic_enable = 1U; /* Interrupt 0 is this UART's receiver. */
    systick.reload = CPU_HZ / SYSTICK_HZ - 1;
    systick.value = 0;
    systick.control = SYSTICK_RUN_AND_INTERRUPT;
}

void serial_write(const uint8_t *data, size_t size)
{
    for (size_t at = 0; at < size; at++) {
        while (uart0.state & TX_FULL) {
        }
        uart0.data = data[at];
    }
}

int serial_read(void)
{
    const uint32_t started = ticks;
    while (ticks - started < SYSTICK_HZ) {
        /* With interrupts masked, one that comes between the test and the sleep still ends it. */
        __asm__ volatile("cpsid i" ::: "memory");
        const uint32_t ready = uart0.state & RX_FULL;
        if (!ready) {
            __asm__ volatile("wfi");
        }
        __asm__ volatile("cpsie i" ::: "memory");
        if (ready) {
            return (uint8_t)uart0.data;
        }
    }
    return SERIAL_SILENCE;
}

static void reset(void)
{
    reset_control = RESET_REQUEST;
    for (;;) {
    }
}

void serial_give_up(const char *reason)
{
    (void)reason;
    reset();
}

static void on_systick(void)
{
    ticks++;
}

/* The interrupt only wakes `serial_read`. */
static void on_receive(void)
{
    uart0.interrupts = RX_INTERRUPT;
}

void on_reset(void)
{
    memcpy(data_start, data_load, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    main();
}

enum { RESET = 0, NMI = 1, HARD_FAULT = 2, SYSTICK = 14, UART0_RX = 15, HANDLERS };

__attribute__((section(".vectors"), used)) static const struct {
    const void *stack;
    void (*handlers[HANDLERS])(void);
} vectors = {
    stack_top,
    {
        [RESET] = on_reset,
        [NMI] = reset,
        [HARD_FAULT] = reset,
        [SYSTICK] = on_systick,
        [UART0_RX] = on_receive,
    },
};
