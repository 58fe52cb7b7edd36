//! Slow-fast models from the literature, on which reductions are tested and timed.

use stiff::sp_system;

sp_system! {
    /// Davis and Skodje (1999). Its slow manifold is `z = y / (1 + y)` for every epsilon.
    pub struct DavisSkodje {
        epsilon eps = 0.01;
        slow y = 4;
        fast z;
        der(y) = -y;
        eps*der(z) = -z + y/(1 + y) - eps*y/(1 + y)^2;
    }
}

sp_system! {
    /// An enzyme with the total substrate as its slow variable, after Borghans, de Boer and Segel (1996).
    pub struct TotalQssa {
        epsilon eps = 1e-8;
        slow s = 20;
        fast c;
        der(s) = -c;
        eps*der(c) = (10 - c)*(s - c) - c;
    }
}

sp_system! {
    /// Hindmarsh and Rose's neuron (1984), starting in its silent phase.
    pub struct HindmarshRose {
        epsilon eps = 1e-3;
        fast x = -1.5, y = -10;
        slow z = 2.5;
        eps*der(x) = y - x^3 + 3*x^2 + 2 - z;
        eps*der(y) = 1 - 5*x^2 - y;
        der(z) = 4*(x + 1.6) - z;
    }
}

sp_system! {
    /// Target-mediated drug disposition, after Mager and Jusko (2001), with repeated doses.
    pub struct Disposition {
        epsilon eps = 1e-8;
        state l = 10, r = 1.1/0.9, c;
        der(l + c) = -0.15*l - 0.3*c;
        der(r + c) = 1.1 - 0.9*r - 0.3*c;
        eps*der(c) = l*r - 0.011*c;
        event dose: every(20) => { l = l + 10; }
    }
}

/// Declares a line of so many cells in which calcium diffuses and binds to a fixed buffer, after Wagner and
/// Keizer (1994).
#[macro_export]
macro_rules! buffered_line {
    ($name:ident, $cells:literal) => {
        stiff::sp_system! {
            /// Diffusion with a fast buffer.
            pub struct $name {
                const N = $cells, DX = 1/N;
                epsilon eps = 1e-9;
                state c[N] = |i| 0.1 + 4*exp(-((i + 0.5)*DX/0.1)^2), b[N];
                for i in 0..N {
                    let l = if i == 0 { c[0] } else { c[i - 1] }, r = if i == N - 1 { c[i] } else { c[i + 1] };
                    der(c[i] + b[i]) = 0.05*(l - 2*c[i] + r)/DX^2;
                    eps*der(b[i]) = c[i]*(5 - b[i]) - 0.5*b[i];
                }
            }
        }
    };
}

buffered_line!(BufferedLine, 200);

sp_system! {
    /// Koper's model of mixed-mode oscillations (1995).
    pub struct Koper {
        epsilon eps = 1e-9;
        param lam = -7;
        fast x = -2;
        slow y = -0.5, z = -0.5;
        eps*der(x) = -10*y - x^3 + 3*x - lam;
        der(y) = x - 2*y + z;
        der(z) = y - z;
    }
}

sp_system! {
    /// Rosenzweig and MacArthur's prey `x` and predator `y` (1963).
    pub struct Predator {
        epsilon eps = 1e-6;
        fast x = 0.9;
        slow y = 0.12;
        eps*der(x) = x*(1 - x - y/(0.3 + x));
        der(y) = y*(x/(0.3 + x) - 0.4);
    }
}

sp_system! {
    /// A robot's elastic joint with the damping `b`, after Spong (1987).
    pub struct Joint {
        epsilon eps = 0.01;
        param b = 1;
        slow q = 1, p;
        fast z, w;
        der(q) = p;
        der(p) = -sin(q) - z - b*w;
        eps*der(z) = w;
        eps*der(w) = -sin(q) - 2*z - 2*b*w + 2*q + 2*p;
    }
}

sp_system! {
    /// A direct-current motor, after Kokotović, Khalil and O'Reilly (1986).
    pub struct Motor {
        epsilon eps = 0.02;
        slow w;
        fast i;
        der(w) = i;
        eps*der(i) = 1 - w - i;
    }
}
