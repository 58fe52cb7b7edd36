//! Memory for work that is rarely needed. A small model makes it on the stack when it is. A large one
//! keeps it from its first use, or from the start in a stepper, whose steps must not allocate.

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
    pub model_scratch: Array<Y::Scratch, Y::Real>,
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
            model_scratch: Array::filled(zero),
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
    pub const NONE: Self = Self(
        #[cfg(feature = "std")]
        None,
        #[cfg(not(feature = "std"))]
        core::marker::PhantomData,
    );

    /// Takes the memory of a large model, unless it has been taken.
    #[cfg_attr(optimised, inline(always))]
    pub fn reserve(&mut self) {
        #[cfg(feature = "std")]
        {
            use crate::model::system::Unknowns;
            use crate::storage::Length;
            if const { Unknowns::<Y>::IS_ON_HEAP || Slots::<Y>::IS_ON_HEAP || Y::Scratch::IS_ON_HEAP }
            {
                self.0.get_or_insert_with(|| std::boxed::Box::new(Spare::new()));
            }
        }
    }
}

/// Runs `task` with the spare memory of the workspace that `owner` has. Its contents are leftovers.
#[cfg_attr(optimised, inline(always))]
pub fn lend<Y: Dynamics, O, R>(
    owner: &mut O,
    work: fn(&mut O) -> &mut Workspace<Y>,
    task: impl FnOnce(&mut O, &mut Spare<Y>) -> R,
) -> R {
    work(owner).spare.reserve();
    #[cfg(feature = "std")]
    let mut kept = work(owner).spare.0.take();
    #[cfg(not(feature = "std"))]
    let mut kept = None::<&mut Spare<Y>>;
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
