/* What the programs need of a Cortex-M7. Output goes to the debugger or to QEMU, by semihosting. */
#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>

void board_print(const char *text);

/* Prints `label: value unit` as a line. */
void board_print_figure(const char *label, size_t value, const char *unit);

/* Prints `cause`, and ends the program as failed. */
__attribute__((noreturn)) void board_fail(const char *cause);

/* Calls `work`, and returns the bytes of stack that it wrote to. */
size_t board_measure_stack(void (*work)(void));

#endif
