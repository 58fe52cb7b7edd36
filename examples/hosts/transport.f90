! A plume of smog in a line of cells. The host moves the air, and a batch does the chemistry.
!
!   stiff export examples/files/smog.def --c smog
!   gfortran smog/smog.f90 examples/hosts/transport.f90 smog/libsmog.a -o transport
program transport
  use smog_model
  implicit none
  integer, parameter :: dp = smog_real, cells = 24
  ! `courant` is the fraction of a cell's air that the wind moves on in a step.
  real(dp), parameter :: interval = 600, courant = 0.5_dp
  type(smog_instance) :: chemistry
  real(dp) :: city(smog_variable_count), air(cells, smog_variable_count)
  real(dp) :: temperatures(cells, 1), step_sizes(cells), t
  integer :: cell, step

  chemistry = smog_new()
  call check(smog_set_option(chemistry, 'rtol', 1e-5_dp))
  call check(smog_set_option(chemistry, 'atol', 1e-12_dp))
  call check(smog_initial_state(chemistry, city))
  air = spread(0.1_dp * city, 1, cells)
  temperatures(:, 1) = [(300 - 0.5_dp * cell, cell = 0, cells - 1)]
  step_sizes = 0

  do step = 0, 23
    air = air + courant * (eoshift(air, -1, city) - air)
    t = 8 * 3600 + step * interval
    call check(smog_advance_batch(chemistry, t, t + interval, smog_by_variable, air, &
                                  varied=[smog_par_TEMP], values=temperatures, step_sizes=step_sizes))
  end do
  print '(3es24.15e3)', (air(cell, [smog_var_O3, smog_var_NO2, smog_var_OH]), cell = 1, cells)
  call smog_free(chemistry)

contains

  subroutine check(status)
    integer, intent(in) :: status
    if (status >= 0) return
    print '(a)', smog_message(chemistry)
    error stop
  end subroutine

end program
