//! Each format against closed forms or Cantera, directly and through the text that `import` prints.

use crate::{Table, run, sample, stiff};
use std::f64::consts::LN_2;
use tempfile::TempDir;

/// Runs the printed model.
fn run_imported(name: &str, import: &[&str], options: &str) -> Table {
    let folder = TempDir::new().unwrap();
    let printed = stiff("import", &sample(name), "").args(import).output().unwrap();
    std::fs::write(folder.path().join("model.rs"), printed.stdout).unwrap();
    run(&folder.path().join("model.rs"), options)
}

#[test]
fn compartments_functions_and_events_that_set_each_other_off() {
    // The amounts in the gut and in the blood after a dose of 3.
    let single = |t: f64| {
        if t < 0.0 {
            [0.0; 2]
        } else {
            [3.0 * (-2.0 * t).exp(), 4.0 * ((-0.5 * t).exp() - (-2.0 * t).exp())]
        }
    };
    let table = run(
        &sample("dosing.xml"),
        "--to 3 --points 7 --columns dose,[drug],[super],doses,exp,clearance",
    );
    assert_eq!(table.header, "time,dose,[drug],[super],doses,exp,clearance");
    table.assert_follows(1e-5, |t| {
        let [gut, blood] = [0, 1].map(|at| single(t)[at] + single(t - 1.0)[at]);
        let doses = f64::from(t >= 1.0);
        [gut, blood / 4.0, (3.0 + 3.0 * doses - gut - blood) / 4.0, doses, 2.0, 0.5 * blood]
    });
}

#[test]
fn a_compartment_that_grows_and_the_rest_of_mathml() {
    let exact = |t: f64| {
        let (volume, logic) = (2.0 * t.exp(), f64::from(0.0 < t && t < 0.75));
        let product = 60.0 * (2.0 - (2.0 + t) * (-t).exp());
        [
            3.0 * (-2.0 * t).exp(),
            product,
            -6.0 * (-2.0 * t).exp(),
            volume.sqrt(),
            130.75,
            logic,
            6.0,
            7.0,
        ]
    };
    let rest = "p,slope,root,maths,logic,twice,level";
    let table = run(&sample("growth.xml"), &format!("--to 1 --points 3 --columns [s],{rest}"));
    table.assert_follows(1e-5, exact);
    let (warning, time) = table.messages.trim().split_once(" fails at t = ").unwrap();
    assert!(warning.contains("growth.xml:") && warning.contains("It divides."));
    assert!((time.parse::<f64>().unwrap() - LN_2).abs() < 1e-5);
    run_imported("growth.xml", &[], &format!("--to 1 --points 3 --columns s,{rest}"))
        .assert_follows(1e-5, exact);
}

#[test]
fn a_fast_reaction_is_taken_to_its_limit() {
    let table = run(&sample("binding.xml"), "--to 5 --points 3 --atol 1e-8");
    assert_eq!(table.header, "time,[a],[b]");
    table.assert_follows(1e-5, |t| [1e-9, 3e-9].map(|start| start * (-0.3 * t).exp()));
}

#[test]
fn kpp_with_its_rate_laws_and_a_module_of_rates() {
    let rates = sample("chain.f90");
    let options = "--to 2000 --points 3 --rtol 1e-8 --set ZENITH=1";
    let exact = |t: f64| {
        let (air, ratio): (f64, f64) = (2e6, 300.0 / 250.0);
        let a = 2.0 * (-5e-4 * 1.0_f64.cos() * t).exp();
        let f = 1e-7 * (-ratio).exp() * ratio.powi(2) * 2e4;
        let low = 1e-9 * ratio * air;
        let fall =
            low / (1.0 + low / 4e-3) * 0.6_f64.powf(1.0 / (1.0 + (low / 4e-3).log10().powi(2)));
        let g = fall
            + 1e-4
            + 1e-10 * (-0.4_f64).exp() * air
            + 1e-4
            + 1.0 / (1.0 / 1e-3 + 1.0 / (1e-9 * air));
        let used = 2.0 - a;
        [
            a,
            0.5 * used,
            0.25 * used,
            2.0 - 0.1 * used,
            2.0 / (1.0 + 5e-4 * t),
            2.0 * (-f * t).exp(),
            2.0 * (-g * t).exp(),
            2.0,
        ]
    };
    let direct = |options: &str| {
        Table::of(stiff("run", &sample("chain.def"), options).arg("--rates").arg(&rates))
    };
    direct(options).assert_follows(1e-6, exact);
    run_imported("chain.def", &["--rates", rates.to_str().unwrap()], &options.to_lowercase())
        .assert_follows(1e-6, exact);

    // The integral of cos(pi x^2) from 0 to 1, by Fresnel's C.
    let daylight = 27000.0 * (1.0 + 0.373_982_833);
    let days = direct("--to 172800 --points 3 --rtol 1e-8 --set zenith=1 --columns h");
    days.assert_follows(1e-6, |t| [2.0 * (-1e-5 * daylight * t / 86400.0).exp()]);
}

#[test]
fn every_rate_type_ignites_as_in_cantera() {
    // From Cantera 3.2 at rtol 1e-12, by `reference` in tools/files/gases.py.
    #[rustfmt::skip]
    let references = [
        ("pressure", [[1103.26719, 2e5, 8.86008532e-7, 7.02163806e-5, 2.49526486e-11],
            [2738.49558, 2e5, 1.77460197e-2, 9.35006135e-6, 1.47019289e-6]]),
        ("volume", [[1104.86817, 200843.715, 1.00796077e-6, 7.602848e-5, 3.07572012e-11],
            [3336.05703, 551402.603, 2.2079757e-2, 2.43407495e-5, 1.19764395e-6]]),
    ];
    let options = "--to 1.2e-4 --points 3 --rtol 1e-8 --columns temperature,pressure,OH,HO2,H2O2";
    for (reactor, [early, late]) in references {
        let table = if reactor == "pressure" {
            run(&sample("rate_types.yaml"), options)
        } else {
            run_imported(
                "rate_types.yaml",
                &["--reactor", reactor],
                &options.replace(",H", ",Y_H").replace(",O", ",Y_O"),
            )
        };
        table.assert_follows(1e-5, |t| {
            [[1100.0, 2e5, 0.0, 0.0, 0.0], early, late][(t / 6e-5).round() as usize]
        });
    }
}

#[test]
fn the_readmes_mechanism_conserves_its_nitrogen() {
    let table =
        run(&sample("../../../examples/files/smog.def"), "--to 172800 --columns NO,NO2,HNO3,O3");
    assert!(table.rows.iter().all(|row| ((row[1] + row[2] + row[3]) / 50.0 - 1.0).abs() < 1e-9));
    assert!(table.rows.iter().any(|row| row[4] > 60.0), "ozone builds up in sunlight");
}
