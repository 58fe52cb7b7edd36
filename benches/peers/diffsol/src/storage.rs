//! The two kinds of matrix that diffsol is run with.

use diffsol::{
    FaerSparseMat, FaerVec, Matrix, MatrixCommon, NalgebraMat, NalgebraVec, Vector, VectorCommon,
};

/// Direct access to values, so that the Jacobian is written in one pass and not product by product.
pub trait Storage: Matrix<T = f64> {
    fn slice(vector: &Self::V) -> &[f64];
    fn slice_mut(vector: &mut Self::V) -> &mut [f64];
    fn values_mut(&mut self) -> &mut [f64];
    fn pattern(&self) -> Option<Self::Sparsity>;
    /// Where an entry lies among the values.
    fn slot(&self, row: usize, column: usize) -> usize;
}

pub type Dense = NalgebraMat<f64>;
pub type Sparse = FaerSparseMat<f64>;

impl Storage for Dense {
    fn slice(vector: &NalgebraVec<f64>) -> &[f64] {
        vector.inner().as_slice()
    }

    fn slice_mut(vector: &mut NalgebraVec<f64>) -> &mut [f64] {
        vector.inner_mut().as_mut_slice()
    }

    fn values_mut(&mut self) -> &mut [f64] {
        self.inner_mut().as_mut_slice()
    }

    fn pattern(&self) -> Option<Self::Sparsity> {
        None
    }

    fn slot(&self, row: usize, column: usize) -> usize {
        column * self.nrows() + row
    }
}

impl Storage for Sparse {
    fn slice(vector: &FaerVec<f64>) -> &[f64] {
        vector.inner().col_as_slice(0)
    }

    fn slice_mut(vector: &mut FaerVec<f64>) -> &mut [f64] {
        vector.inner_mut().col_as_slice_mut(0)
    }

    fn values_mut(&mut self) -> &mut [f64] {
        self.inner_mut()[0].val_mut()
    }

    fn pattern(&self) -> Option<Self::Sparsity> {
        self.inner()[0].symbolic().to_owned().ok()
    }

    fn slot(&self, row: usize, column: usize) -> usize {
        let pattern = self.inner()[0].symbolic();
        let mut slots = pattern.col_range(column);
        slots.find(|&slot| pattern.row_idx()[slot] == row).expect("an entry of the pattern")
    }
}
