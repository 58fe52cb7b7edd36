! The same as host.rs. The arguments are the number of cells and the order of storage.
program host
  use subject_model
  implicit none
  integer, parameter :: dp = subject_real, long = selected_int_kind(18)
  type(subject_instance) :: chemistry
  real(dp) :: start(subject_variable_count), least, t
  real(dp), allocatable :: states(:, :), values(:, :), step_sizes(:)
  integer :: cells, order, cell, run, interval
  integer(long) :: before, after, rate
  character(20) :: word

  call get_command_argument(1, word)
  read (word, *) cells
  call get_command_argument(2, word)
  order = merge(subject_by_cell, subject_by_variable, word == 'by_cell')
  chemistry = subject_new()
  if (subject_initial_state(chemistry, start) < 0) error stop
  values = reshape([(298.0_dp - mod(7 * cell, 30), cell = 0, cells - 1)], merge([1, cells], [cells, 1], order == subject_by_cell))
  least = huge(least)
  do run = 1, 3
    states = spread(start, merge(2, 1, order == subject_by_cell), cells)
    step_sizes = spread(0.0_dp, 1, cells)
    call system_clock(before, rate)
    do interval = 0, 2
      t = 36000 + 600 * interval
      if (subject_advance_batch(chemistry, t, t + 600, order, states, [subject_par_TEMP], values, step_sizes) < 0) error stop
    end do
    call system_clock(after)
    least = min(least, real(after - before, dp) / rate)
  end do
  if (order == subject_by_cell) states = transpose(states)
  print *, least, sum(states(:, subject_var_O3)) / cells
end program
