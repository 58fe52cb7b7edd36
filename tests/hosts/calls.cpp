// Every call of the header, from C++, with two models in one program.
#include "motor.h"
#include "tank.h"
#include <array>
#include <cassert>
#include <cfenv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <thread>
#include <vector>

constexpr size_t N = tank_variable_count;
using State = std::array<double, N>;

static bool near(double found, double exact, double bound = 1e-5) { return std::abs(found / exact - 1) < bound; }

struct Tank {
    tank_instance *it = tank_new();
    State start;
    Tank() { assert(tank_initial_state(it, start.data(), N) == tank_ok); }
    ~Tank() { tank_free(it); }
    bool says(const char *words) const { return std::strstr(tank_message(it), words); }
    void begin() { assert(tank_start(it, 0, start.data(), N) == tank_ok); }
    double get(int index) {
        State state;
        assert(tank_get_state(it, state.data(), N) == tank_ok);
        return state[index];
    }
    double info(const char *name) {
        double value;
        assert(tank_get_info(it, name, &value) == tank_ok);
        return value;
    }
};

static void names() {
    assert(!std::strcmp(tank_name(tank_variables, tank_var_second + 1), "second[1]"));
    assert(tank_index(tank_parameters, "drain") == tank_par_drain && tank_index(tank_outputs, "outflow") == 0);
    assert(tank_index(tank_variables, "drain") == -1 && tank_index(tank_variables, nullptr) == -1);
    assert(!tank_name(tank_variables, N) && !tank_name(tank_variables, -1) && !tank_name(0, 0));
}

static void a_run_with_a_change_a_stop_and_a_rollback() {
    Tank tank;
    tank.begin();
    assert(tank_advance(tank.it, 1) == tank_ok && near(tank.get(tank_var_level), std::exp(-1)));
    assert(near(tank.get(tank_var_root), 2) && near(tank.get(tank_var_second + 1), 4 * std::exp(-1)));
    tank_instance *saved = tank_clone(tank.it);

    assert(tank_set_parameter(tank.it, tank_par_inflow, 200) == tank_ok);
    assert(tank_advance(tank.it, 5) == tank_stopped);
    assert(near(tank.info("time"), 1 + std::log((200 - std::exp(-1)) / 100)) && tank.info("events") == 1);
    double outflow, parameters[tank_parameter_count];
    assert(tank_get_outputs(tank.it, &outflow, 1) == tank_ok && near(outflow, 100));
    assert(tank_get_parameters(tank.it, parameters, tank_parameter_count) == tank_ok && parameters[tank_par_alarms] == 1);

    std::swap(tank.it, saved);
    tank_free(saved);
    assert(tank_advance(tank.it, 2) == tank_ok && near(tank.get(tank_var_level), std::exp(-2)));
    parameters[tank_par_inflow] = 0, parameters[tank_par_drain] = 3;
    assert(tank_set_parameters(tank.it, parameters, tank_parameter_count) == tank_ok);
    assert(tank_set_state(tank.it, tank.start.data(), N) == tank_ok && tank_set_step_size(tank.it, 0.01) == tank_ok);
    assert(tank.info("step_size") == 0.01);
    assert(tank_advance(tank.it, 3) == tank_ok && near(tank.get(tank_var_level), std::exp(-3)));
    assert(tank_outputs_at(tank.it, 0, tank.start.data(), N, &outflow, 1) == tank_ok && outflow == 3);
}

static void options() {
    Tank tank;
    tank.begin();
    const State tight = {1e-11, 1e-11, 1e-11, 1e-11};
    assert(tank_set_tolerances(tank.it, "rtol", tight.data(), N) == tank_ok);
    assert(tank_advance(tank.it, 1) == tank_bad_call && tank.says("options"));
    assert(tank_set_option(tank.it, "atol", 1e-14) == tank_ok && tank_set_option(tank.it, "max_step_size", 0.1) == tank_ok);
    tank.begin();
    assert(tank_advance(tank.it, 3) == tank_ok && near(tank.get(tank_var_level), std::exp(-3), 1e-10));
    assert(tank.info("accepted_steps") >= 30);
    assert(tank_set_option(tank.it, "rtoll", 1) == tank_bad_call && tank.says("no option `rtoll`"));
    assert(tank_set_option(tank.it, "portable", 2) == tank_bad_call && tank.says("0 or 1"));
    assert(tank_set_option(tank.it, "rtol", -1) == tank_ok);
    assert(tank_start(tank.it, 0, tank.start.data(), N) == tank_bad_call && tank.says("rtol is -1"));
}

static void bad_calls_change_nothing() {
    Tank tank;
    State state = {7, 7, 7, 7};
    const State before = state;
    assert(tank_advance(nullptr, 1) == tank_bad_call && std::strstr(tank_message(nullptr), "null"));
    assert(!tank_clone(nullptr));
    tank_free(nullptr);
    assert(tank_get_state(tank.it, state.data(), N) == tank_bad_call && tank.says("no run has begun"));
    tank.begin();
    assert(tank_get_state(tank.it, state.data(), N - 1) == tank_bad_call && tank.says("length 3, and must have 4"));
    assert(tank_start(tank.it, 0, nullptr, N) == tank_bad_call && tank.says("`state` is a null pointer"));
    assert(tank_set_option(tank.it, nullptr, 1) == tank_bad_call && tank_get_info(tank.it, "time", nullptr) == tank_bad_call);
    assert(tank_set_parameter(tank.it, tank_parameter_count, 1) == tank_bad_call && tank.says("no parameter 8"));
    assert(tank_advance(tank.it, NAN) == tank_bad_call);
    assert(tank_set_parameter(tank.it, tank_par_square, -1) == tank_ok);
    assert(tank_get_state(tank.it, state.data(), N) == tank_failed_run && tank.says("root") && state == before);
    assert(tank_set_parameter(tank.it, tank_par_square, 9) == tank_ok);
    assert(tank_advance(tank.it, 1) == tank_ok && near(tank.get(tank_var_level), std::exp(-1)));
}

static void a_failed_run_and_a_panic() {
    Tank tank;
    tank_set_parameter(tank.it, tank_par_full, -1), tank_set_parameter(tank.it, tank_par_growth, 2);
    tank.begin();
    assert(tank_advance(tank.it, 1) == tank_failed_run && tank.says("level") && near(tank.info("time"), std::log(2), 1e-4));
    tank_set_parameter(tank.it, tank_par_growth, 0);
    tank.begin();
    tank_set_parameter(tank.it, tank_par_poison, 1);
    assert(tank_advance(tank.it, 1) == tank_panicked && tank.says("poisoned"));
    assert(tank_advance(tank.it, 1) == tank_bad_call);
    tank_set_parameter(tank.it, tank_par_poison, 0);
    tank.begin();
    assert(tank_advance(tank.it, 1) == tank_ok && near(tank.get(tank_var_level), std::exp(-1)));
}

static void batches(int order) {
    constexpr size_t CELLS = 11;
    Tank tank;
    tank_set_parameter(tank.it, tank_par_full, -1);
    auto at = [&](size_t cell, size_t index, size_t width) { return order == tank_by_cell ? cell * width + index : index * CELLS + cell; };
    const int varied[] = {tank_par_growth, tank_par_drain, tank_par_poison};
    std::vector<double> states(CELLS * N), values(CELLS * 3), sizes(CELLS);
    std::vector<int> statuses(CELLS, 9);
    for (size_t cell = 0; cell < CELLS; cell++) {
        for (size_t index = 0; index < N; index++) states[at(cell, index, N)] = tank.start[index];
        values[at(cell, 1, 3)] = 0.1 * cell;
    }
    values[at(4, 0, 3)] = 5;
    const auto before = states;
    const tank_batch good = {CELLS, order, states.data(), states.size(), varied, 3, values.data(), values.size(), sizes.data(), CELLS, nullptr, 0};
    auto fails = [&](auto change, int status, const char *words) {
        tank_batch batch = good;
        change(batch);
        return tank_advance_batch(tank.it, 0, 1, &batch) == status && tank.says(words) && states == before && sizes[0] == 0;
    };
    const int twice[] = {1, 2, 1}, unknown[] = {1, 2, -1};
    assert(fails([](auto &b) { b.order = 0; }, tank_bad_call, "`order`"));
    assert(fails([](auto &b) { b.cells++; }, tank_bad_call, "`states` has the length 44"));
    assert(fails([](auto &b) { b.cells = b.states_length = SIZE_MAX; }, tank_bad_call, "no array"));
    assert(fails([](auto &b) { b.values = nullptr; }, tank_bad_call, "`values` is a null"));
    assert(fails([](auto &b) { b.step_sizes_length--; }, tank_bad_call, "`step_sizes`"));
    assert(fails([](auto &b) { b.statuses_length = CELLS; }, tank_bad_call, "`statuses` is a null"));
    assert(fails([&](auto &b) { b.varied = twice; }, tank_bad_call, "twice"));
    assert(fails([&](auto &b) { b.varied = unknown; }, tank_bad_call, "no parameter -1"));
    assert(fails([](auto &) {}, tank_failed_run, "1 of 11 cells failed, first number 4"));
    assert(fails([&](auto &) { values[at(9, 2, 3)] = 1; }, tank_panicked, "poisoned"));
    values[at(9, 2, 3)] = 0;
    assert(tank_advance_batch(tank.it, 0, 1, nullptr) == tank_bad_call);

    tank_batch batch = good;
    batch.statuses = statuses.data(), batch.statuses_length = CELLS;
    assert(tank_advance_batch(tank.it, 0, 1, &batch) == tank_failed_run);
    for (size_t cell = 0; cell < CELLS; cell++) {
        assert(statuses[cell] == (cell == 4 ? tank_failed_run : tank_ok) && (sizes[cell] > 0) == (cell != 4));
        assert(near(states[at(cell, tank_var_level, N)], cell == 4 ? 1 : std::exp(-0.1 * cell)));
    }
    batch = {}, batch.order = order;
    assert(tank_advance_batch(tank.it, 0, 1, &batch) == tank_ok);
}

static void threads() {
    std::vector<std::thread> all;
    for (int drain = 1; drain <= 4; drain++) all.emplace_back([drain] {
        Tank tank;
        tank_set_parameter(tank.it, tank_par_drain, drain);
        tank.begin();
        for (int step = 1; step <= 20; step++) assert(tank_advance(tank.it, 0.05 * step) == tank_ok);
        assert(near(tank.get(tank_var_level), std::exp(-drain)));
    });
    for (auto &thread : all) thread.join();
}

static void the_hosts_rounding_stays_outside() {
    Tank plain, other;
    plain.begin(), tank_advance(plain.it, 1);
    std::fesetround(FE_UPWARD);
    other.begin(), tank_advance(other.it, 1);
    assert(std::fegetround() == FE_UPWARD);
    std::fesetround(FE_TONEAREST);
    assert(plain.get(tank_var_level) == other.get(tank_var_level));
}

static void a_reduced_model_in_single_precision() {
    motor_instance *motor = motor_new();
    float state[motor_variable_count];
    assert(motor_initial_state(motor, state, 2) == motor_ok && motor_start(motor, 0, state, 2) == motor_ok);
    assert(motor_advance(motor, 1) == motor_ok && motor_get_state(motor, state, 2) == motor_ok);
    assert(near(state[motor_var_w], 1 - std::exp(-1), 1e-3) && near(state[motor_var_i], std::exp(-1), 1e-3));
    motor_free(motor);
}

int main() {
    names();
    a_run_with_a_change_a_stop_and_a_rollback();
    options();
    bad_calls_change_nothing();
    a_failed_run_and_a_panic();
    batches(tank_by_cell), batches(tank_by_variable);
    threads();
    the_hosts_rounding_stays_outside();
    a_reduced_model_in_single_precision();
}
