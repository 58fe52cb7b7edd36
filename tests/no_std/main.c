#include <stdbool.h>
#include <stdio.h>

double stiff_half_life(bool rosenbrock);
float stiff_relaxation(double t);

/* The prebuilt `core` refers to it, though nothing unwinds. */
void rust_eh_personality(void) {}

int main(void) {
    const double expected = 0.6931472 + 1e-4; /* ln 2, and the sensor's lag */
    for (int rosenbrock = 0; rosenbrock < 2; rosenbrock++) {
        double error = stiff_half_life(rosenbrock) - expected;
        printf("half-life off by %.1e\n", error);
        if (!(error < 2e-4 && error > -2e-4)) return 1;
    }
    /* The jump to z = -2 comes at 3/2 - ln 2, and z = -3/2 follows 7/8 - ln(4/3) later. */
    double error = stiff_relaxation(0.8068528 + 0.5873179) + 1.5;
    printf("relaxation off by %.1e\n", error);
    return !(error < 1e-2 && error > -1e-2);
}
