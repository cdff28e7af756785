# make            builds `firmware`, which runs on this computer against a simulated unit.
# make mcu        builds `firmware.elf`, the same for a Cortex-M0+, which QEMU can run.
# make size       shows the flash and RAM that it takes there, without the link.
# make lint       runs clang-tidy.
# make SANITIZE=1 adds the address and undefined-behaviour sanitisers. Run `make clean` first.

CFLAGS ?= -O2 -g
MCU_CFLAGS ?= -Os
CROSS ?= arm-none-eabi-

SOURCES := main.c control.c fade.c fixed.c pulses.c sensing.c thermal.c $(wildcard drivers/*.c)
HEADERS := $(wildcard *.h drivers/*.h link/*.h)
STRICT := -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror
MCU_FLAGS := -mcpu=cortex-m0plus -mthumb $(MCU_CFLAGS) -ffunction-sections -fdata-sections \
	--specs=nano.specs -nostartfiles -Wl,--gc-sections

ifdef SANITIZE
override CFLAGS += -fsanitize=address,undefined -fno-sanitize-recover=all
endif

firmware: $(SOURCES) port_link.c link/stdio.c $(HEADERS)
	$(CC) $(STRICT) $(CFLAGS) $(filter %.c,$^) $(LDFLAGS) -o $@

mcu: firmware.elf

firmware.elf: $(SOURCES) port_link.c link/mps2_an385.c link/mps2_an385.ld $(HEADERS)
	$(CROSS)gcc $(STRICT) $(MCU_FLAGS) -T link/mps2_an385.ld $(filter %.c,$^) -o $@

# This image cannot run, since the functions of port.h are left out of it.
unported.elf: $(SOURCES) $(HEADERS)
	$(CROSS)gcc $(STRICT) $(MCU_FLAGS) -e main -Wl,--unresolved-symbols=ignore-all $(SOURCES) -o $@

size: unported.elf
	$(CROSS)size $<

lint:
	clang-tidy --quiet $(SOURCES) port_link.c link/stdio.c -- $(STRICT)

clean:
	$(RM) firmware firmware.elf unported.elf

.PHONY: mcu size lint clean
