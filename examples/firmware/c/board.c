#include "board.h"

#include <stdint.h>
#include <string.h>

/* From the linker script. */
extern char data_in_flash[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);

/* Operations and exit reasons of Arm's semihosting specification. */
enum { SYS_WRITE0 = 0x04, SYS_EXIT = 0x18, RUN_TIME_ERROR = 0x20023, APPLICATION_EXIT = 0x20026 };

static void semihost(uintptr_t operation, uintptr_t argument) {
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

__attribute__((noreturn)) static void stop(uintptr_t reason) {
    for (;;) semihost(SYS_EXIT, reason);
}

void board_print(const char *text) { semihost(SYS_WRITE0, (uintptr_t)text); }

void board_print_figure(const char *label, size_t value, const char *unit) {
    char digits[12] = {0};
    char *first = &digits[sizeof digits - 1];
    do {
        *--first = (char)('0' + value % 10);
    } while ((value /= 10) != 0);
    const char *parts[] = {label, ": ", first, " ", unit, "\n"};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) board_print(parts[i]);
}

void board_fail(const char *cause) {
    board_print("failed: ");
    board_print(cause);
    board_print("\n");
    stop(RUN_TIME_ERROR);
}

/* Paints the free stack, and afterwards finds the deepest word that changed. No interrupt is
 * enabled. Four times what the solver may take is painted, so that an excess is measured too. */
__attribute__((noinline, noclone)) size_t board_measure_stack(void (*work)(void)) {
    const uint32_t paint = 0xA5C35A3C;
    ptrdiff_t words = 4096;
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (ptrdiff_t depth = 1; depth <= words; depth++) top[-depth] = paint;
    work();
    while (words > 0 && top[-words] == paint) words--;
    return (size_t)words * sizeof paint;
}

__attribute__((noreturn)) void board_reset(void) {
    /* The FPU is off at reset. CPACR gives full access to it, as coprocessors 10 and 11. */
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20;
    __asm__ volatile("dsb\n\tisb" ::: "memory");

    memcpy(data_start, data_in_flash, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    stop(main() == 0 ? APPLICATION_EXIT : RUN_TIME_ERROR);
}

static void fault(void) { board_fail("processor fault"); }

/* The other faults are disabled at reset, and escalate to a hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, board_reset, fault, fault};
