use stiff::prelude::*;

sp_system! {
    struct Arrays {
        const N = 3, WEIGHTS[N] = [1, 10, 100,];
        param k[2][2] = [[1, 2], [3, 4]], gain = 2, flat[2][2] = [5, 6, 7, 8];
        state u[N] = |i| gain * (i + 1), v[N] = u[2], grid[2][N] = |i, j| 10*i + j, none[0];
        let squares[N] = |i| u[i]^2;
        output total = sum(j in 0..N, WEIGHTS[j] * squares[j]), halves[N] = |i| total/2 + i;

        for i in 0..N {
            let left = if i == 0 { -1 } else { u[i - 1] };
            der(u[i]) = left + u[(i - 1) % N];
        }
        for i in 0..=N - 1 {
            if i > 0 && u[i - 1] == u[i - 1] || true {
                der(v[i]) = i + sum(j in i..0, 1);
            }
        }
        for i in 0..2 {
            for j in 0..N {
                if j == N - 1 {
                    der(grid[i][j]) = flat[i][0];
                } else {
                    der(grid[i][j]) = k[i][j] * grid[i][j + 1];
                }
            }
        }
    }
}

#[test]
fn arrays_are_flat_row_by_row() {
    let start = Arrays { gain: 1.0, ..Default::default() }.initial_state();
    assert_eq!(start.as_slice(), [1., 2., 3., 3., 3., 3., 0., 1., 2., 10., 11., 12.]);
    assert_eq!(start.grid[1], [10.0, 11.0, 12.0]);
}

#[test]
fn loops_give_equations_in_the_order_written() {
    let mut model = Arrays::default();
    assert_eq!((model.k, model.flat), ([[1.0, 2.0], [3.0, 4.0]], [[5.0, 6.0], [7.0, 8.0]]));
    model.k[1][0] = -3.0;
    let rhs = model.rhs(0.0, &model.initial_state());
    assert_eq!(rhs.as_slice(), [5., 4., 8., 0., 1., 2., 1., 4., 5., -33., 48., 7.]);
}

#[test]
fn outputs_may_be_arrays_and_use_each_other() {
    let model = Arrays::default();
    let outputs = model.outputs(0.0, &model.initial_state());
    assert_eq!(outputs, ArraysOutputs { total: 3764.0, halves: [1882.0, 1883.0, 1884.0] });
}
