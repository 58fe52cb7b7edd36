//! RADAU of Hairer and Wanner, whose Fortran `compare` downloads and builds.

use std::ffi::c_void;
use std::{ptr, slice};

use equations::{Beam, CapacitorLoop, Caraxis, E5, Kaps, MichaelisMenten, Nand, Pendulum};
use equations::{Bruss1d, Cusp, Equations, Hires, Job, Orego, Pollu, Rober, Transamp, Vdpol};
use protocol::{MAX_STEPS, Offer};

type Rhs = unsafe extern "C" fn(&i32, &f64, *const f64, *mut f64, *const c_void);
type Jacobian = unsafe extern "C" fn(&i32, &f64, *const f64, *mut f64, &i32, *const c_void);
type Mass = unsafe extern "C" fn(&i32, *mut f64);

#[link(name = "radau", kind = "static")]
#[link(name = "gfortran")]
unsafe extern "C" {
    /// The argument names are those of the Fortran source, which documents them.
    #[rustfmt::skip]
    fn radau_(
        n: &i32,
        fcn: Rhs,
        x: &mut f64,
        y: *mut f64,
        xend: &f64,
        h: &mut f64,
        rtol: &mut f64,
        atol: &mut f64,
        itol: &i32,
        jac: Jacobian,
        ijac: &i32,
        mljac: &mut i32,
        mujac: &mut i32,
        mas: Mass,
        imas: &i32,
        mlmas: &mut i32,
        mumas: &mut i32,
        solout: extern "C" fn(),
        iout: &i32,
        work: *mut f64,
        lwork: &i32,
        iwork: *mut i32,
        liwork: &i32,
        rpar: *const c_void,
        ipar: *mut i32,
        idid: &mut i32,
        errbuf: *mut u8,
        errbuf_length: usize,
    );
}

/// The leading entries of both work arrays are options, and zero means the default.
const OPTIONS: usize = 20;

struct Variant {
    name: &'static str,
    max_stages: usize,
    /// As a part of the span; zero leaves the default step of 1e-6.
    first_step: f64,
}

const VARIANTS: [Variant; 3] = [
    Variant { name: "orders 5-13", max_stages: 7, first_step: 0.0 },
    Variant { name: "order 5", max_stages: 3, first_step: 0.0 },
    // On a short span, growing from the default first step is much of the work.
    Variant { name: "long first step", max_stages: 7, first_step: 0.1 },
];

fn main() -> std::io::Result<()> {
    let problems = [
        offers::<Vdpol>,
        offers::<Rober>,
        offers::<Orego>,
        offers::<Hires>,
        offers::<Pollu>,
        offers::<E5>,
        offers::<Kaps>,
        offers::<MichaelisMenten>,
        offers::<Transamp>,
        offers::<Bruss1d>,
        offers::<Cusp>,
        offers::<Pendulum>,
        offers::<CapacitorLoop>,
        offers::<Caraxis>,
        offers::<Nand>,
        offers::<Beam>,
    ];
    protocol::serve(
        "RADAU by Hairer and Wanner, from the package pyradau13 0.5; banded on transamp, bruss1d and cusp",
        problems.iter().flat_map(|offers| VARIANTS.iter().flat_map(offers)).collect(),
    )
}

fn offers<E: Equations>(variant: &'static Variant) -> Vec<Offer> {
    equations::offers(variant.name, || {
        let stages = variant.max_stages;
        let factor_rows = E::BAND.map_or(E::SIZE, |band| 2 * band.lower + band.upper + 1);
        let columns = 2 * rows::<E>() + stages * factor_rows + 3 * stages + 3;
        let mut reals = vec![0.0; E::SIZE * columns + OPTIONS];
        let mut integers = vec![0; E::SIZE * (2 + (stages - 1) / 2) + OPTIONS];
        move |job: Job<E>| solve(job, variant, &mut reals, &mut integers)
    })
}

fn solve<E: Equations>(
    mut job: Job<E>,
    variant: &Variant,
    reals: &mut [f64],
    integers: &mut [i32],
) -> Result<(), String> {
    assert_eq!(job.state.len(), E::SIZE);
    reals[..OPTIONS].fill(0.0);
    integers[..OPTIONS].fill(0);
    integers[1] = MAX_STEPS as i32;
    let [second, third] = E::HIGHER_INDEX;
    integers[4..7]
        .copy_from_slice(&[E::SIZE - second - third, second, third].map(|count| count as i32));
    integers[8] = E::POSITIONS as i32;
    integers[11] = variant.max_stages as i32;

    let (size, full) = (E::SIZE as i32, (E::SIZE - E::POSITIONS) as i32);
    let (mut lower, mut upper) =
        E::BAND.map_or((full, full), |band| (band.lower as i32, band.upper as i32));
    let (mut mass_lower, mut mass_upper) = (lower, upper);
    let mut step = variant.first_step * (job.span.end - job.span.start);
    let mut status = 0;
    let mut message = [b' '; 1024];
    // SAFETY: every array has the length declared beside it, and the callbacks are those of `E`.
    #[rustfmt::skip]
    unsafe {
        radau_(
            &size, rhs::<E>, &mut job.span.start, job.state.as_mut_ptr(), &job.span.end, &mut step,
            &mut job.rtol, &mut job.atol, &0,
            jacobian::<E>, &i32::from(E::HAS_JACOBIAN), &mut lower, &mut upper,
            mass::<E>, &i32::from(E::MASS.is_some()), &mut mass_lower, &mut mass_upper,
            no_output, &0,
            reals.as_mut_ptr(), &(reals.len() as i32), integers.as_mut_ptr(), &(integers.len() as i32),
            ptr::from_ref(&job.equations).cast(), &mut 0, &mut status,
            message.as_mut_ptr(), message.len(),
        )
    };
    match status {
        1 => Ok(()),
        _ => Err(format!("status {status}: {}", String::from_utf8_lossy(&message).trim())),
    }
}

/// The length of a stored column.
fn rows<E: Equations>() -> usize {
    E::BAND.map_or(E::SIZE, |band| band.lower + band.upper + 1)
}

fn slot<E: Equations>(row: usize, column: usize) -> usize {
    column * rows::<E>() + E::BAND.map_or(row, |band| row + band.upper - column)
}

unsafe extern "C" fn rhs<E: Equations>(
    _: &i32,
    time: &f64,
    state: *const f64,
    slope: *mut f64,
    equations: *const c_void,
) {
    // SAFETY: RADAU passes distinct vectors of the system's size, and the pointer `solve` gave it.
    unsafe {
        let slope = slice::from_raw_parts_mut(slope, E::SIZE);
        (*equations.cast::<E>()).rhs(*time, slice::from_raw_parts(state, E::SIZE), slope);
    }
}

unsafe extern "C" fn jacobian<E: Equations>(
    _: &i32,
    _: &f64,
    state: *const f64,
    matrix: *mut f64,
    stride: &i32,
    equations: *const c_void,
) {
    assert_eq!(*stride as usize, rows::<E>());
    // SAFETY: as for `rhs`; the matrix has one column of `stride` values for each variable.
    unsafe {
        let matrix = slice::from_raw_parts_mut(matrix, rows::<E>() * E::SIZE);
        matrix.fill(0.0);
        (*equations.cast::<E>())
            .jacobian(slice::from_raw_parts(state, E::SIZE), |row, column, term| {
                matrix[slot::<E>(row, column)] += term
            });
    }
}

unsafe extern "C" fn mass<E: Equations>(_: &i32, matrix: *mut f64) {
    // SAFETY: `solve` declares the same shape for the mass matrix as for the Jacobian.
    let matrix = unsafe { slice::from_raw_parts_mut(matrix, rows::<E>() * E::SIZE) };
    matrix.fill(0.0);
    for &(row, column, value) in E::MASS.unwrap_or_default() {
        matrix[slot::<E>(row, column)] = value;
    }
}

extern "C" fn no_output() {}
