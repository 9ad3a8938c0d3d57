// Linked with --wrap=main, this lets a test that uses stdio run on the examples' start-up code.

void initialise_monitor_handles(void);
int __real_main(void);

int __wrap_main(void) {
    initialise_monitor_handles();
    return __real_main();
}
