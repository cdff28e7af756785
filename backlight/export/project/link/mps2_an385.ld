/* Arm's MPS2 AN385 board, of whose memory only as much is used as a small microcontroller has. */

MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 32K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 8K
}

ENTRY(on_reset)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data : { data_start = .; *(.data*) data_end = .; } > RAM AT > FLASH
    .bss : { bss_start = .; *(.bss*) *(COMMON) bss_end = .; } > RAM
}

data_load = LOADADDR(.data);
stack_top = ORIGIN(RAM) + LENGTH(RAM);

uart0 = 0x40004000;
systick = 0xE000E010;
nvic_enable = 0xE000E100;
reset_control = 0xE000ED0C;
