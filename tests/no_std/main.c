#include <stdbool.h>
#include <stdio.h>

double stiff_half_life(bool rosenbrock);

/* The prebuilt `core` refers to it, though nothing unwinds. */
void rust_eh_personality(void) {}

int main(void) {
    const double expected = 0.6931472 + 1e-4; /* ln 2, and the sensor's lag */
    for (int rosenbrock = 0; rosenbrock < 2; rosenbrock++) {
        double error = stiff_half_life(rosenbrock) - expected;
        printf("half-life off by %.1e\n", error);
        if (!(error < 2e-4 && error > -2e-4)) return 1;
    }
    return 0;
}
