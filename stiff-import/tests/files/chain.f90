MODULE constants
  USE model_Precision, ONLY: dp
  IMPLICIT NONE
  INTEGER, PARAMETER :: J_A = 1, J_B = 2
  REAL(dp), DIMENSION(2) :: J
  PUBLIC
CONTAINS
  SUBROUTINE define_constants()
    J(1) = 2.**(-1) * COS(zenith)
    J(J_B) = needs_nothing_given
  END SUBROUTINE define_constants
END MODULE constants
