! What the Fortran module adds to the header: strings, indices from 1, shapes, and sections of arrays.
program calls
  use tank_model
  use motor_model
  implicit none
  integer, parameter :: dp = tank_real, n = tank_variable_count
  type(tank_instance) :: tank, copy, unmade
  real(dp) :: start(n), padded(n + 2, 3), values(2, 3), parameters(tank_parameter_count), outputs(1), time
  integer :: statuses(3)

  call expect(motor_real == kind(1.0) .and. motor_name(motor_variables, motor_var_i) == 'i', 'the other model')
  call expect(tank_name(tank_variables, tank_var_second + 1) == 'second[1]' .and. tank_name(tank_variables, 0) == '', 'names')
  call expect(tank_index(tank_parameters, 'drain  ') == tank_par_drain .and. tank_index(tank_outputs, 'x') == 0, 'indices')
  call expect(tank_advance(unmade, 1.0_dp) == tank_bad_call, 'no instance')

  tank = tank_new()
  call expect(tank_message(tank) == '', 'no message')
  call expect(tank_initial_state(tank, start(2:)) == tank_bad_call, 'a short state')
  call expect(index(tank_message(tank), 'length 3') > 0, 'its message')
  call done(tank_initial_state(tank, start))
  call done(tank_set_tolerances(tank, 'rtol', spread(1e-8_dp, 1, n)))
  call done(tank_set_parameter(tank, tank_par_drain, 2.0_dp))
  call done(tank_get_parameters(tank, parameters))
  parameters(tank_par_full) = -1
  call done(tank_set_parameters(tank, parameters))
  call done(tank_start(tank, 0.0_dp, 2 * start))
  call done(tank_set_state(tank, start))
  call done(tank_set_step_size(tank, 0.1_dp))
  copy = tank_clone(tank)
  call done(tank_advance(copy, 1.0_dp))
  call done(tank_get_info(copy, 'time', time))
  call done(tank_get_outputs(copy, outputs))
  call expect(abs(time - 1) + abs(outputs(1) - 2 * exp(-2.0_dp)) < 1e-7_dp, 'a run')
  call done(tank_get_state(tank, padded(:n, 1)))
  call done(tank_outputs_at(tank, 0.0_dp, padded(:n, 1), outputs))
  call expect(abs(outputs(1) - 2) < 1e-15_dp, 'the original of the copy')

  padded = 7
  padded(:n, :) = spread(start, 2, 3)
  values = reshape([1, 0, 1, 5, 3, 0], [2, 3])
  call expect(tank_advance_batch(tank, 0.0_dp, 1.0_dp, tank_by_variable, padded(:n, :)) == tank_bad_call, 'the other order')
  call expect(tank_advance_batch(tank, 0.0_dp, 1.0_dp, tank_by_cell, padded(:n, :), [tank_par_drain, tank_par_growth], &
                                 transpose(values)) == tank_bad_call, 'transposed values')
  call expect(index(tank_message(tank), '`values`') > 0, 'its message')
  ! The second cell blows up, which must not set off the host's traps.
  call expect(tank_advance_batch(tank, 0.0_dp, 1.0_dp, tank_by_cell, padded(:n, :), [tank_par_drain, tank_par_growth], &
                                 values, statuses=statuses) == tank_failed_run, 'a failed cell')
  call expect(all(statuses == [tank_ok, tank_failed_run, tank_ok]) .and. all(abs(padded(n + 1:, :) - 7) < 1e-15_dp), 'statuses')
  call expect(all(abs(padded(tank_var_level, :) - exp([-1.0_dp, 0.0_dp, -3.0_dp])) < 1e-7_dp), 'a batch')
  call tank_free(tank)
  call tank_free(copy)
  call expect(tank_advance(tank, 1.0_dp) == tank_bad_call, 'a freed instance')

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print '(2a)', 'wrong: ', what
    error stop
  end subroutine

  subroutine done(status)
    integer, intent(in) :: status
    call expect(status == tank_ok, tank_message(tank))
  end subroutine

end program
