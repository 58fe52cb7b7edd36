! The model NAME with its solver, in Fortran 2008. Written by stiff.
!
! The calls are those of NAME.h. Here arrays bring their lengths with them, and indices count from 1.
module NAME_model
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: NAME_name, NAME_index
  public :: NAME_new, NAME_clone
  public :: NAME_free, NAME_message
  public :: NAME_set_option, NAME_set_tolerances
  public :: NAME_set_parameter, NAME_set_parameters
  public :: NAME_get_parameters, NAME_initial_state
  public :: NAME_outputs_at, NAME_start
  public :: NAME_advance, NAME_get_state
  public :: NAME_set_state, NAME_get_outputs
  public :: NAME_get_info, NAME_set_step_size
  public :: NAME_advance_batch

  ! The kind of states, parameters and outputs. Times and options are always double.
  integer, parameter, public :: NAME_real = c_@REAL@
  integer, parameter, public :: NAME_variable_count = @VARIABLES@
  integer, parameter, public :: NAME_parameter_count = @PARAMETERS@
  integer, parameter, public :: NAME_output_count = @OUTPUTS@

  ! The index of each variable, parameter and output. Names that differ only in case, or are too long, end in it.
@CONSTANTS@

  ! Statuses. After a negative one, NAME_message gives the reason.
  integer, parameter, public :: NAME_ok = 0, NAME_stopped = 1
  integer, parameter, public :: NAME_bad_call = -1, NAME_failed_run = -2
  integer, parameter, public :: NAME_panicked = -3
  ! The lists of names.
  integer, parameter, public :: NAME_variables = 1, NAME_parameters = 2
  integer, parameter, public :: NAME_outputs = 3
  ! The orders of storage: states(variable, cell), and states(cell, variable).
  integer, parameter, public :: NAME_by_cell = 1, NAME_by_variable = 2

  ! Assignment shares the instance; NAME_clone copies it.
  type, public :: NAME_instance
    private
    type(c_ptr) :: handle = c_null_ptr
  end type

  type, bind(c) :: c_array
    type(c_ptr) :: first = c_null_ptr
    integer(c_size_t) :: length = 0
  end type

  type, bind(c) :: c_batch
    integer(c_size_t) :: cells = 0
    integer(c_int) :: order = 0
    type(c_array) :: states, varied, values, step_sizes, statuses
  end type

  interface
    function c_new() bind(c, name='NAME_new')
      import
      type(c_ptr) :: c_new
    end function
    function c_clone(handle) bind(c, name='NAME_clone')
      import
      type(c_ptr), value :: handle
      type(c_ptr) :: c_clone
    end function
    subroutine c_free(handle) bind(c, name='NAME_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    function c_message(handle) bind(c, name='NAME_message')
      import
      type(c_ptr), value :: handle
      type(c_ptr) :: c_message
    end function
    function c_refuse(handle, reason) bind(c, name='NAME_refuse')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: reason(*)
      integer(c_int) :: c_refuse
    end function
    function c_name(list, number) bind(c, name='NAME_name')
      import
      integer(c_int), value :: list, number
      type(c_ptr) :: c_name
    end function
    function c_index(list, name) bind(c, name='NAME_index')
      import
      integer(c_int), value :: list
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int) :: c_index
    end function
    function c_set_option(handle, name, value) bind(c, name='NAME_set_option')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
      integer(c_int) :: c_set_option
    end function
    function c_set_tolerances(handle, name, values, length) bind(c, name='NAME_set_tolerances')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: length
      integer(c_int) :: c_set_tolerances
    end function
    function c_set_parameter(handle, number, value) bind(c, name='NAME_set_parameter')
      import
      type(c_ptr), value :: handle
      integer(c_int), value :: number
      real(c_double), value :: value
      integer(c_int) :: c_set_parameter
    end function
    function c_set_parameters(handle, values, length) bind(c, name='NAME_set_parameters')
      import
      type(c_ptr), value :: handle
      real(NAME_real), intent(in) :: values(*)
      integer(c_size_t), value :: length
      integer(c_int) :: c_set_parameters
    end function
    function c_get_parameters(handle, values, length) bind(c, name='NAME_get_parameters')
      import
      type(c_ptr), value :: handle
      real(NAME_real), intent(inout) :: values(*)
      integer(c_size_t), value :: length
      integer(c_int) :: c_get_parameters
    end function
    function c_initial_state(handle, state, length) bind(c, name='NAME_initial_state')
      import
      type(c_ptr), value :: handle
      real(NAME_real), intent(inout) :: state(*)
      integer(c_size_t), value :: length
      integer(c_int) :: c_initial_state
    end function
    function c_get_state(handle, state, length) bind(c, name='NAME_get_state')
      import
      type(c_ptr), value :: handle
      real(NAME_real), intent(inout) :: state(*)
      integer(c_size_t), value :: length
      integer(c_int) :: c_get_state
    end function
    function c_set_state(handle, state, length) bind(c, name='NAME_set_state')
      import
      type(c_ptr), value :: handle
      real(NAME_real), intent(in) :: state(*)
      integer(c_size_t), value :: length
      integer(c_int) :: c_set_state
    end function
    function c_get_outputs(handle, outputs, length) bind(c, name='NAME_get_outputs')
      import
      type(c_ptr), value :: handle
      real(NAME_real), intent(inout) :: outputs(*)
      integer(c_size_t), value :: length
      integer(c_int) :: c_get_outputs
    end function
    function c_outputs_at(handle, t, state, state_length, outputs, length) &
        bind(c, name='NAME_outputs_at')
      import
      type(c_ptr), value :: handle
      real(c_double), value :: t
      real(NAME_real), intent(in) :: state(*)
      real(NAME_real), intent(inout) :: outputs(*)
      integer(c_size_t), value :: state_length, length
      integer(c_int) :: c_outputs_at
    end function
    function c_start(handle, t, state, length) bind(c, name='NAME_start')
      import
      type(c_ptr), value :: handle
      real(c_double), value :: t
      real(NAME_real), intent(in) :: state(*)
      integer(c_size_t), value :: length
      integer(c_int) :: c_start
    end function
    function c_advance(handle, t) bind(c, name='NAME_advance')
      import
      type(c_ptr), value :: handle
      real(c_double), value :: t
      integer(c_int) :: c_advance
    end function
    function c_get_info(handle, name, value) bind(c, name='NAME_get_info')
      import
      type(c_ptr), value :: handle
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
      integer(c_int) :: c_get_info
    end function
    function c_set_step_size(handle, length) bind(c, name='NAME_set_step_size')
      import
      type(c_ptr), value :: handle
      real(c_double), value :: length
      integer(c_int) :: c_set_step_size
    end function
    function c_advance_batch(handle, from, to, batch) bind(c, name='NAME_advance_batch')
      import
      type(c_ptr), value :: handle
      real(c_double), value :: from, to
      type(c_batch), intent(in) :: batch
      integer(c_int) :: c_advance_batch
    end function
    function c_strlen(string) bind(c, name='strlen')
      import
      type(c_ptr), value :: string
      integer(c_size_t) :: c_strlen
    end function
  end interface

contains

  subroutine copy_c_string(string, text)
    type(c_ptr), intent(in) :: string
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    text = ''
    if (.not. c_associated(string)) return
    call c_f_pointer(string, letters, [c_strlen(string)])
    text = repeat(' ', size(letters))
    if (size(letters) > 0) text = transfer(letters, text)
  end subroutine

  ! Empty if the list has no such entry.
  function NAME_name(list, number) result(text)
    integer, intent(in) :: list, number
    character(:), allocatable :: text
    call copy_c_string(c_name(int(list, c_int), int(number - 1, c_int)), text)
  end function

  ! 0 if the list has no such name.
  integer function NAME_index(list, name) result(number)
    integer, intent(in) :: list
    character(*), intent(in) :: name
    number = c_index(int(list, c_int), trim(name) // c_null_char) + 1
  end function

  type(NAME_instance) function NAME_new() result(instance)
    instance%handle = c_new()
  end function

  type(NAME_instance) function NAME_clone(instance) result(copy)
    type(NAME_instance), intent(in) :: instance
    copy%handle = c_clone(instance%handle)
  end function

  subroutine NAME_free(instance)
    type(NAME_instance), intent(inout) :: instance
    call c_free(instance%handle)
    instance%handle = c_null_ptr
  end subroutine

  function NAME_message(instance) result(text)
    type(NAME_instance), intent(in) :: instance
    character(:), allocatable :: text
    call copy_c_string(c_message(instance%handle), text)
  end function

  integer function NAME_set_option(instance, name, value) result(status)
    type(NAME_instance), intent(in) :: instance
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    status = c_set_option(instance%handle, trim(name) // c_null_char, value)
  end function

  integer function NAME_set_tolerances(instance, name, values) result(status)
    type(NAME_instance), intent(in) :: instance
    character(*), intent(in) :: name
    real(c_double), intent(in) :: values(:)
    status = c_set_tolerances(instance%handle, trim(name) // c_null_char, values, size(values, kind=c_size_t))
  end function

  integer function NAME_set_parameter(instance, number, value) result(status)
    type(NAME_instance), intent(in) :: instance
    integer, intent(in) :: number
    real(c_double), intent(in) :: value
    status = c_set_parameter(instance%handle, int(number - 1, c_int), value)
  end function

  integer function NAME_set_parameters(instance, values) result(status)
    type(NAME_instance), intent(in) :: instance
    real(NAME_real), intent(in) :: values(:)
    status = c_set_parameters(instance%handle, values, size(values, kind=c_size_t))
  end function

  integer function NAME_get_parameters(instance, values) result(status)
    type(NAME_instance), intent(in) :: instance
    real(NAME_real), intent(inout) :: values(:)
    status = c_get_parameters(instance%handle, values, size(values, kind=c_size_t))
  end function

  integer function NAME_initial_state(instance, state) result(status)
    type(NAME_instance), intent(in) :: instance
    real(NAME_real), intent(inout) :: state(:)
    status = c_initial_state(instance%handle, state, size(state, kind=c_size_t))
  end function

  integer function NAME_outputs_at(instance, t, state, outputs) result(status)
    type(NAME_instance), intent(in) :: instance
    real(c_double), intent(in) :: t
    real(NAME_real), intent(in) :: state(:)
    real(NAME_real), intent(inout) :: outputs(:)
    status = c_outputs_at(instance%handle, t, state, size(state, kind=c_size_t), outputs, size(outputs, kind=c_size_t))
  end function

  integer function NAME_start(instance, t, state) result(status)
    type(NAME_instance), intent(in) :: instance
    real(c_double), intent(in) :: t
    real(NAME_real), intent(in) :: state(:)
    status = c_start(instance%handle, t, state, size(state, kind=c_size_t))
  end function

  integer function NAME_advance(instance, t) result(status)
    type(NAME_instance), intent(in) :: instance
    real(c_double), intent(in) :: t
    status = c_advance(instance%handle, t)
  end function

  integer function NAME_get_state(instance, state) result(status)
    type(NAME_instance), intent(in) :: instance
    real(NAME_real), intent(inout) :: state(:)
    status = c_get_state(instance%handle, state, size(state, kind=c_size_t))
  end function

  integer function NAME_set_state(instance, state) result(status)
    type(NAME_instance), intent(in) :: instance
    real(NAME_real), intent(in) :: state(:)
    status = c_set_state(instance%handle, state, size(state, kind=c_size_t))
  end function

  integer function NAME_get_outputs(instance, outputs) result(status)
    type(NAME_instance), intent(in) :: instance
    real(NAME_real), intent(inout) :: outputs(:)
    status = c_get_outputs(instance%handle, outputs, size(outputs, kind=c_size_t))
  end function

  integer function NAME_get_info(instance, name, value) result(status)
    type(NAME_instance), intent(in) :: instance
    character(*), intent(in) :: name
    real(c_double), intent(inout) :: value
    status = c_get_info(instance%handle, trim(name) // c_null_char, value)
  end function

  integer function NAME_set_step_size(instance, length) result(status)
    type(NAME_instance), intent(in) :: instance
    real(c_double), intent(in) :: length
    status = c_set_step_size(instance%handle, length)
  end function

  ! `values` holds each cell's own values of the parameters `varied`, and is stored like the states.
  integer function NAME_advance_batch(instance, from, to, order, states, &
                                      varied, values, step_sizes, statuses) result(status)
    type(NAME_instance), intent(in) :: instance
    real(c_double), intent(in) :: from, to
    integer, intent(in) :: order
    real(NAME_real), intent(inout), contiguous, target :: states(:, :)
    integer, intent(in), optional :: varied(:)
    real(NAME_real), intent(in), contiguous, target, optional :: values(:, :)
    real(c_double), intent(inout), contiguous, target, optional :: step_sizes(:)
    integer(c_int), intent(inout), contiguous, target, optional :: statuses(:)
    integer(c_int), allocatable, target :: indices(:)
    type(c_batch) :: batch
    integer :: cell_axis

    cell_axis = merge(1, 2, order == NAME_by_variable)
    if (size(states, 3 - cell_axis) /= NAME_variable_count) then
      status = c_refuse(instance%handle, '`states` must have the shape (@VARIABLES@, cells) by cell, ' // &
                        'or (cells, @VARIABLES@) by variable' // c_null_char)
      return
    end if
    batch%cells = size(states, cell_axis, kind=c_size_t)
    batch%order = int(order, c_int)
    if (size(states) > 0) batch%states = c_array(c_loc(states), size(states, kind=c_size_t))
    if (present(varied)) then
      allocate (indices(size(varied)))
      indices(:) = int(varied - 1, c_int)
      if (size(indices) > 0) batch%varied = c_array(c_loc(indices), size(indices, kind=c_size_t))
    end if
    if (present(values)) then
      if (size(values, cell_axis, kind=c_size_t) /= batch%cells) then
        status = c_refuse(instance%handle, '`values` must have the cells of `states`, along the same axis' // c_null_char)
        return
      end if
      if (size(values) > 0) batch%values = c_array(c_loc(values), size(values, kind=c_size_t))
    end if
    if (present(step_sizes)) then
      if (size(step_sizes) > 0) batch%step_sizes = c_array(c_loc(step_sizes), size(step_sizes, kind=c_size_t))
    end if
    if (present(statuses)) then
      if (size(statuses) > 0) batch%statuses = c_array(c_loc(statuses), size(statuses, kind=c_size_t))
    end if
    status = c_advance_batch(instance%handle, from, to, batch)
  end function

end module
