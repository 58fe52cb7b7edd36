/* The model NAME with its solver, for C and C++. Written by stiff.
 *
 * A pointer that is not null must be valid for the length that follows it. A call that fails leaves your arrays as
 * they were. Instances share nothing, so each thread can run its own. */
#ifndef STIFF_NAME_H
#define STIFF_NAME_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The type of states, parameters and outputs. Times and options are always double. */
typedef @REAL@ NAME_real;

enum {
    NAME_variable_count = @VARIABLES@,
    NAME_parameter_count = @PARAMETERS@,
    NAME_output_count = @OUTPUTS@
};

/* The index of each variable, parameter and output. For an array it is that of the first entry, and the rest follow
 * row by row. */
@CONSTANTS@

/* Statuses. After a negative one, NAME_message gives the reason. */
enum {
    NAME_ok = 0,
    NAME_stopped = 1,     /* An event said `stop`. The next advance goes on from there. */
    NAME_bad_call = -1,   /* An argument, option or value makes no sense, or the call came too early. */
    NAME_failed_run = -2, /* The solver could not go on. */
    NAME_panicked = -3    /* Rust code panicked. The run has ended; the instance can begin another. */
};

/* The lists of names. */
enum { NAME_variables = 1, NAME_parameters = 2, NAME_outputs = 3 };

/* Null if the list has no such entry. */
const char *NAME_name(int list, int index);
/* -1 if the list has no such name. An entry of an array is named as in "grid[0][1]". */
int NAME_index(int list, const char *name);

/* An instance holds parameters, options, one run, and the last message. */
typedef struct NAME_instance NAME_instance;

/* Null if the model could not be made. */
NAME_instance *NAME_new(void);
/* A copy that goes on exactly as the original would: for another thread, or as a point to roll back to. */
NAME_instance *NAME_clone(const NAME_instance *instance);
void NAME_free(NAME_instance *instance);
/* Why the last failed call failed. It is valid until the next call on this instance. */
const char *NAME_message(const NAME_instance *instance);

/* The options are "rtol", "atol", "max_steps", "max_step_size", "first_step_size", "fixed_step_size", "portable" and
 * "locate_switches". Setting one ends the run. A value out of range is reported by the next start or batch. */
int NAME_set_option(NAME_instance *instance, const char *name, double value);
/* "rtol" or "atol", with a value for each variable. */
int NAME_set_tolerances(NAME_instance *instance, const char *name, const double *values, size_t length);

/* Parameters are set for the present run, and for later runs and batches. What events do to them stays in the run. */
int NAME_set_parameter(NAME_instance *instance, int index, double value);
int NAME_set_parameters(NAME_instance *instance, const NAME_real *values, size_t length);
int NAME_get_parameters(NAME_instance *instance, NAME_real *values, size_t length);

/* The declared start, and the outputs of any state, for the parameters that were set. */
int NAME_initial_state(NAME_instance *instance, NAME_real *state, size_t length);
int NAME_outputs_at(NAME_instance *instance, double t, const NAME_real *state, size_t state_length,
                    NAME_real *outputs, size_t outputs_length);

/* Begins a run at the time t. */
int NAME_start(NAME_instance *instance, double t, const NAME_real *state, size_t length);
/* Goes to exactly t. After a failure the run stays at its last good state. */
int NAME_advance(NAME_instance *instance, double t);
int NAME_get_state(NAME_instance *instance, NAME_real *state, size_t length);
int NAME_set_state(NAME_instance *instance, const NAME_real *state, size_t length);
int NAME_get_outputs(NAME_instance *instance, NAME_real *outputs, size_t length);
/* The run's "time", "step_size", "accepted_steps", "rejected_steps", "rhs_evaluations", "jacobian_evaluations",
 * "factorisations" or "events". */
int NAME_get_info(NAME_instance *instance, const char *name, double *value);
/* Suggests the length of the next step. */
int NAME_set_step_size(NAME_instance *instance, double size);

/* The orders of storage: states[cell][variable], and states[variable][cell]. */
enum { NAME_by_cell = 1, NAME_by_variable = 2 };

/* The arrays of a batch. Leave what you do not use zero. */
typedef struct NAME_batch {
    size_t cells;
    int order;
    NAME_real *states;
    size_t states_length;
    /* The indices of the parameters that differ between cells, and their values, stored like the states. */
    const int *varied;
    size_t varied_length;
    const NAME_real *values;
    size_t values_length;
    /* Each cell's step size from call to call. Start it with zeros. */
    double *step_sizes;
    size_t step_sizes_length;
    /* With this, each cell gets a status, and those that do not fail are advanced. Without it, none is if any fails. */
    int *statuses;
    size_t statuses_length;
} NAME_batch;

/* Advances every cell in place, in SIMD lanes on the calling thread. Each is a new run, which ends early if an event
 * says `stop`. The instance's own run is not touched. */
int NAME_advance_batch(NAME_instance *instance, double from, double to, const NAME_batch *batch);

#ifdef __cplusplus
}
#endif

#endif
