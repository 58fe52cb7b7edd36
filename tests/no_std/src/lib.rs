//! A static library with its own panic handler and no allocator. It does not link if anything in
//! `stiff` needs either; `main.c` checks its answers.
#![no_std]
#![deny(warnings)]

use solver::prelude::*;

mod model {
    #![forbid(unsafe_code)]

    solver::sp_system! {
        #[precision(f32)]
        pub struct Cooling {
            epsilon eps = 1e-4;
            slow temperature = 1;
            fast sensor = 1;
            der(temperature) = -temperature;
            eps * der(sensor) = temperature - sensor;
            event half: sensor - 0.5 falling => { stop; }
        }
    }

    solver::sp_system! {
        #[precision(f32)]
        pub struct VanDerPol {
            epsilon eps = 1e-6;
            slow y = 2/3;
            fast z = 2;
            der(y) = -z;
            eps * der(z) = y - (z^3/3 - z);
        }
    }
}

fn half_life(method: impl Method) -> Result<f64, solver::Error> {
    let model = model::Cooling::default();
    let mut stepper = Solver::new().method(method).stepper(model, model.initial_state(), 0.0)?;
    stepper.advance_to(10.0)?;
    Ok(stepper.time())
}

/// The time at which the sensor reads one half, by Radau or by a Rosenbrock method; NaN on failure.
#[unsafe(no_mangle)]
pub extern "C" fn stiff_half_life(rosenbrock: bool) -> f64 {
    if rosenbrock { half_life(Rodas5P) } else { half_life(Radau) }.unwrap_or(f64::NAN)
}

/// The fast variable of the reduced van der Pol oscillator at `t`, through its jumps; NaN on failure.
#[unsafe(no_mangle)]
pub extern "C" fn stiff_relaxation(t: f64) -> f32 {
    let model = model::VanDerPol::default().reduced().jumps(true);
    Solver::new().solve_end(&model, model.initial_state(), 0.0..t).map_or(f32::NAN, |end| end.z)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
