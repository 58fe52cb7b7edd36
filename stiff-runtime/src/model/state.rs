//! The values of a model's variables.

use super::equations::Variable;
use crate::scalar::Real;
use core::fmt::Debug;
use nalgebra::{DVectorView, DVectorViewMut};

/// The number type of a model: `f64` or `f32`.
///
/// It has the arithmetic operators, comparisons and `Display`. The trait is sealed.
pub trait Float: Real + nalgebra::Scalar {
    /// The nearest value of this type.
    fn from_f64(value: f64) -> Self {
        Self::of(value)
    }

    /// The same value as an `f64`.
    fn to_f64(self) -> f64 {
        self.get()
    }
}

impl Float for f64 {}
impl Float for f32 {}

/// The values of a model's variables, by name and as one flat list.
///
/// The flat order is that of the declarations, with arrays row by row.
pub trait State: bytemuck::Pod + Debug + Send + Sync {
    /// `f64`, or `f32` if the model chose it.
    type Real: Float;

    /// The declarations, if these are the variables of a compiled model.
    #[doc(hidden)]
    const __VARIABLES: Option<&'static [Variable]> = None;

    /// The flat values.
    fn as_slice(&self) -> &[Self::Real] {
        bytemuck::cast_slice(core::slice::from_ref(self))
    }

    /// The flat values, for writing.
    fn as_mut_slice(&mut self) -> &mut [Self::Real] {
        bytemuck::cast_slice_mut(core::slice::from_mut(self))
    }

    /// Views a host's values as a state, without copying. `None` if there are too few or too many.
    fn from_slice(values: &[Self::Real]) -> Option<&Self> {
        bytemuck::try_from_bytes(bytemuck::cast_slice(values)).ok()
    }

    /// As [`State::from_slice`], for writing.
    fn from_mut_slice(values: &mut [Self::Real]) -> Option<&mut Self> {
        bytemuck::try_from_bytes_mut(bytemuck::cast_slice_mut(values)).ok()
    }

    /// Views a host's values as one state after another, without copying. `None` if some are left over.
    fn many_from_mut_slice(values: &mut [Self::Real]) -> Option<&mut [Self]> {
        bytemuck::try_cast_slice_mut(values).ok()
    }

    /// The flat values as a nalgebra vector, without copying.
    fn as_vector(&self) -> DVectorView<'_, Self::Real> {
        let values = self.as_slice();
        DVectorView::from_slice(values, values.len())
    }

    /// As [`State::as_vector`], for writing.
    fn as_mut_vector(&mut self) -> DVectorViewMut<'_, Self::Real> {
        let values = self.as_mut_slice();
        let len = values.len();
        DVectorViewMut::from_slice(values, len)
    }
}

impl<const N: usize> State for [f64; N] {
    type Real = f64;
}
