//! Presents our [`Equations`] through diffsol's traits.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::rc::Rc;

use diffsol::{
    ConstantOp, LinearOp, NonLinearOp, NonLinearOpJacobian, OdeEquations, OdeEquationsRef, Op,
    Vector,
};
use equations::Equations;

use crate::storage::Storage;

type Callback = Box<dyn Fn(f64, &[f64], &mut [f64])>;

/// The model is behind pointers, as it is for CVODE and RADAU: one indirect call is nothing
/// beside a step, and diffsol is then compiled twice instead of once for each problem.
pub struct System<M: Storage> {
    pub start: M::V,
    rhs: Callback,
    jacobian: Callback,
    /// Has the Jacobian's pattern.
    template: M,
    mass: Option<M>,
}

impl<M: Storage> System<M> {
    pub fn new<E: Equations>(equations: Rc<Cell<E>>) -> Self {
        let matrix = |entries, values| {
            M::try_from_triplets(E::SIZE, E::SIZE, entries, values, M::C::default())
                .expect("entries inside the matrix")
        };
        let mut terms = Vec::new();
        E::STANDARD.jacobian(&E::start(), |row, column, _| terms.push((row, column)));
        let entries = BTreeSet::from_iter(terms.iter().copied());
        let template = matrix(entries.iter().copied().collect(), vec![1.0; entries.len()]);
        let slots: Vec<_> = terms.iter().map(|&(row, column)| template.slot(row, column)).collect();

        let for_rhs = Rc::clone(&equations);
        Self {
            start: M::V::from_vec(E::start(), M::C::default()),
            rhs: Box::new(move |time, state, slope| for_rhs.get().rhs(time, state, slope)),
            jacobian: Box::new(move |_, state, values| {
                values.fill(0.0);
                let mut next = 0;
                equations.get().jacobian(state, |_, _, term| {
                    values[slots[next]] += term;
                    next += 1;
                });
            }),
            template,
            mass: E::MASS.map(|mass| {
                let (entries, values) =
                    mass.iter().map(|&(row, column, value)| ((row, column), value)).unzip();
                matrix(entries, values)
            }),
        }
    }
}

/// Stands for the right-hand side, the mass matrix or the start, by the trait it is called through.
pub struct Part<'a, M: Storage>(&'a System<M>);

impl<M: Storage> Op for System<M> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        self.template.context()
    }

    fn nstates(&self) -> usize {
        self.start.len()
    }

    fn nout(&self) -> usize {
        self.start.len()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<M: Storage> Op for Part<'_, M> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        self.0.context()
    }

    fn nstates(&self) -> usize {
        self.0.nstates()
    }

    fn nout(&self) -> usize {
        self.0.nout()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<M: Storage> NonLinearOp for Part<'_, M> {
    fn call_inplace(&self, state: &M::V, time: f64, slope: &mut M::V) {
        (self.0.rhs)(time, M::slice(state), M::slice_mut(slope));
    }
}

impl<M: Storage> NonLinearOpJacobian for Part<'_, M> {
    fn jac_mul_inplace(&self, state: &M::V, time: f64, direction: &M::V, product: &mut M::V) {
        self.jacobian(state, time).gemv(1.0, direction, 0.0, product);
    }

    fn jacobian_inplace(&self, state: &M::V, time: f64, matrix: &mut M) {
        (self.0.jacobian)(time, M::slice(state), matrix.values_mut());
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        self.0.template.pattern()
    }
}

impl<M: Storage> Part<'_, M> {
    fn mass(&self) -> &M {
        self.0.mass.as_ref().expect("offered only with a mass matrix")
    }
}

impl<M: Storage> LinearOp for Part<'_, M> {
    fn gemv_inplace(&self, vector: &M::V, _: f64, beta: f64, result: &mut M::V) {
        self.mass().gemv(1.0, vector, beta, result);
    }

    fn matrix_inplace(&self, _: f64, matrix: &mut M) {
        matrix.copy_from(self.mass());
    }

    fn sparsity(&self) -> Option<M::Sparsity> {
        self.mass().pattern()
    }
}

impl<M: Storage> ConstantOp for Part<'_, M> {
    fn call_inplace(&self, _: f64, state: &mut M::V) {
        state.copy_from(&self.0.start);
    }
}

impl<'a, M: Storage> OdeEquationsRef<'a> for System<M> {
    type Rhs = Part<'a, M>;
    type Mass = Part<'a, M>;
    type Init = Part<'a, M>;
    type Root = Part<'a, M>;
    type Out = Part<'a, M>;
    type Reset = Part<'a, M>;
}

impl<M: Storage> OdeEquations for System<M> {
    fn rhs(&self) -> Part<'_, M> {
        Part(self)
    }

    fn mass(&self) -> Option<Part<'_, M>> {
        self.mass.is_some().then_some(Part(self))
    }

    fn init(&self) -> Part<'_, M> {
        Part(self)
    }

    fn set_params(&mut self, _: &M::V) {}

    fn get_params(&self, _: &mut M::V) {}
}
