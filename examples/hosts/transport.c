/* A plume of smog in a line of cells. The host moves the air, and a batch does the chemistry.
 *
 *   stiff export examples/files/smog.def --c smog
 *   cc examples/hosts/transport.c -I smog smog/libsmog.a -lm -o transport
 */
#include "smog.h"
#include <stdio.h>
#include <stdlib.h>

enum { CELLS = 24, SPECIES = smog_variable_count };
static const double STEP = 600.0;
/* The fraction of a cell's air that the wind moves on in a step. */
static const double COURANT = 0.5;

static void check(smog_instance *chemistry, int status) {
    if (status < 0) {
        fprintf(stderr, "%s\n", smog_message(chemistry));
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    smog_instance *chemistry = smog_new();
    double city[SPECIES], air[CELLS][SPECIES], temperatures[CELLS], step_sizes[CELLS] = {0};
    check(chemistry, smog_set_option(chemistry, "rtol", 1e-5));
    check(chemistry, smog_set_option(chemistry, "atol", 1e-12));
    check(chemistry, smog_initial_state(chemistry, city, SPECIES));
    for (int cell = 0; cell < CELLS; cell++) {
        temperatures[cell] = 300.0 - 0.5 * cell;
        for (int species = 0; species < SPECIES; species++) air[cell][species] = 0.1 * city[species];
    }

    const int varied[] = {smog_par_TEMP};
    const smog_batch batch = {
        .cells = CELLS, .order = smog_by_cell,
        .states = air[0], .states_length = CELLS * SPECIES,
        .varied = varied, .varied_length = 1,
        .values = temperatures, .values_length = CELLS,
        .step_sizes = step_sizes, .step_sizes_length = CELLS,
    };
    for (int step = 0; step < 24; step++) {
        for (int cell = CELLS - 1; cell >= 0; cell--) {
            const double *upwind = cell == 0 ? city : air[cell - 1];
            for (int species = 0; species < SPECIES; species++)
                air[cell][species] += COURANT * (upwind[species] - air[cell][species]);
        }
        const double t = 8 * 3600.0 + step * STEP;
        check(chemistry, smog_advance_batch(chemistry, t, t + STEP, &batch));
    }
    for (int cell = 0; cell < CELLS; cell++)
        printf("%.15e %.15e %.15e\n", air[cell][smog_var_O3], air[cell][smog_var_NO2], air[cell][smog_var_OH]);
    smog_free(chemistry);
    return 0;
}
