// The Brusselator with diffusion, on a torus.
sp_system! { pub struct Subject {
    const N = 70;
    param a = 1, b = 3.4, alpha = 0.1;
    state u[N][N] = |i, j| 22 * j/N * (1 - j/N)^1.5, v[N][N] = |i, j| 27 * i/N * (1 - i/N)^1.5;
    for i in 0..N {
        for j in 0..N {
            let round_u = u[(i - 1) % N][j] + u[(i + 1) % N][j] + u[i][(j - 1) % N] + u[i][(j + 1) % N];
            let round_v = v[(i - 1) % N][j] + v[(i + 1) % N][j] + v[i][(j - 1) % N] + v[i][(j + 1) % N];
            let conversion = u[i][j]^2 * v[i][j] - b * u[i][j];
            der(u[i][j]) = a - u[i][j] + conversion + alpha * N^2 * (round_u - 4 * u[i][j]);
            der(v[i][j]) = -conversion + alpha * N^2 * (round_v - 4 * v[i][j]);
        }
    }
} }
