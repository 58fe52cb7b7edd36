//! Memory for work that is rarely needed. A small model makes it on the stack when it is, and a large
//! one keeps it, so that neither allocates during a run.

use super::{LinearSolverOf, Reserve, Workspace};
use crate::linear::LinearSolver;
use crate::model::system::{Dynamics, Slots, Vector};
use crate::scalar::Real;
use crate::scalar::rounded::Rounded;
use crate::storage::Array;

/// Arnoldi's process needs the most.
pub const VECTORS: usize = crate::linear::small::SIZE + 3;

#[derive(Clone)]
pub struct Spare<Y: Dynamics> {
    pub vectors: [Vector<Y>; VECTORS],
    pub jacobians: [Array<Slots<Y>, Y::Real>; 2],
    pub factors: LinearSolverOf<Y, Y::Real>,
    pub reserve: Reserve<Y, Y::Real>,
    pub rounded: [Vector<Y, Rounded>; 2],
    pub rounded_scratch: Array<Y::Scratch, Rounded>,
}

impl<Y: Dynamics> Spare<Y> {
    #[inline(never)]
    fn new() -> Self {
        let (zero, rounded) = (Y::Real::ZERO, Rounded::exact(0.0));
        Self {
            vectors: core::array::from_fn(|_| Array::filled(zero)),
            jacobians: core::array::from_fn(|_| Array::filled(zero)),
            factors: LinearSolver::new(zero),
            reserve: Default::default(),
            rounded: core::array::from_fn(|_| Array::filled(rounded)),
            rounded_scratch: Array::filled(rounded),
        }
    }
}

#[derive(Clone)]
pub struct Kept<Y: Dynamics>(
    #[cfg(feature = "std")] Option<std::boxed::Box<Spare<Y>>>,
    #[cfg(not(feature = "std"))] core::marker::PhantomData<Y>,
);

impl<Y: Dynamics> Kept<Y> {
    #[inline(always)]
    pub fn new() -> Self {
        #[cfg(feature = "std")]
        {
            use crate::model::system::Unknowns;
            use crate::storage::Length;
            let is_large =
                Unknowns::<Y>::IS_ON_HEAP || Slots::<Y>::IS_ON_HEAP || Y::Scratch::IS_ON_HEAP;
            Self(is_large.then(|| std::boxed::Box::new(Spare::new())))
        }
        #[cfg(not(feature = "std"))]
        Self(core::marker::PhantomData)
    }
}

/// Runs `task` with the spare memory of the workspace that `owner` has. Its contents are leftovers.
#[inline(always)]
pub fn lend<Y: Dynamics, O, R>(
    owner: &mut O,
    work: fn(&mut O) -> &mut Workspace<Y>,
    task: impl FnOnce(&mut O, &mut Spare<Y>) -> R,
) -> R {
    #[cfg(feature = "std")]
    let mut kept = work(owner).spare.0.take();
    #[cfg(not(feature = "std"))]
    let (mut kept, _) = (None::<&mut Spare<Y>>, &work(owner).spare);
    let mut local = None;
    let spare = match kept.as_deref_mut() {
        Some(spare) => spare,
        None => local.insert(Spare::new()),
    };
    let result = task(owner, spare);
    #[cfg(feature = "std")]
    {
        work(owner).spare.0 = kept;
    }
    result
}
