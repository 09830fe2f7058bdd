//! Sweeps on blocks too large to enumerate, and what their look-aheads gain.

use super::*;

#[test]
fn a_sweep_with_room_for_every_state_leaves_nothing_to_chance() {
    let block = block_of(
        &(0..8).map(|i| (0..8).map(|j| f64::from((i * j + i + 2) % 5)).collect()).collect::<Vec<_>>(),
    );
    let roomy = sweep(&block, 64);
    let [(value, _)] = outcomes(|path| States::new(&roomy, 1000).run(None, path, STOP).unwrap())[..] else {
        panic!()
    };
    assert_close(value, brute_force(&block).unwrap(), 1e-13);
}

#[test]
fn sweeps_with_long_rows_and_frontiers_beyond_their_reach_are_unbiased() {
    for (cols, reach) in [(20, 0), (70, 128), (140, 0), (140, 64)] {
        let entry = |i: usize, j: usize| {
            f64::from(u8::from(i != 1 || j.is_multiple_of(20))) * ((i + j * j) % 7 + 1) as f64
        };
        let block = block_of(&(0..3).map(|i| (0..cols).map(|j| entry(i, j)).collect()).collect::<Vec<_>>());
        let sweep = sweep(&block, reach);
        let (mut states, mut stream) = (States::new(&sweep, 1 << 18), Stream::seed_from_u64(1));
        assert_close(states.run(None, &mut stream, STOP).unwrap(), brute_force(&block).unwrap(), 1e-12);
        let thin = block_of(&[0, 2].map(|i| (0..cols).map(|j| entry(i, j)).collect()));
        let sweep = self::sweep(&thin, reach);
        let mut states = States::new(&sweep, if cols > 100 { 1 } else { 3 });
        let all = outcomes(|path| states.run(None, path, STOP).unwrap());
        assert_close(
            all.into_iter().fold(Wide::ZERO, |sum, (w, p)| sum + w * Wide::from(p)),
            brute_force(&thin).unwrap(),
            1e-10,
        );
    }
}

#[test]
fn one_walker_proposes_as_a_sweep_of_one_state_does() {
    let dense = block_of(
        &(0..50).map(|i| (0..50).map(|j| f64::from(1 + (i * j + i) % 5)).collect()).collect::<Vec<_>>(),
    );
    for (block, reach) in
        [(mesh(10, 100, 0), 64), (mesh(10, 100, 8), 64), (mesh(40, 200, 0), 64), (dense, 64)]
    {
        let (sweep, mut stream) = (ramped(fitted(&block, reach, true), 1.0), Stream::seed_from_u64(1));
        let matching = Matching::likely(&block.map(|_| stream.random()), STOP).unwrap();
        let merging = States::new(&sweep, 1).run(Some(&matching), &mut stream, STOP).unwrap();
        let walk = WalkerSweep::new(sweep, STOP).unwrap();
        assert_close(Walkers::new(&walk, 1).run(Some(&matching), &mut stream, STOP).unwrap(), merging, 0.03);
    }
}

#[test]
fn many_tiles_of_walkers_are_unbiased_through_their_resamplings() {
    for (block, ramp) in [(mesh(6, 60, 0), 1.0), (mesh(6, 60, 3), 10.0)] {
        let mut stream = Stream::seed_from_u64(1);
        let exact = States::new(&sweep(&block, 0), 1 << 16).run(None, &mut stream, STOP).unwrap();
        let walk = WalkerSweep::new(ramped(sweep(&block, 0), ramp), STOP).unwrap();
        let mut walkers = Walkers::new(&walk, 75);
        let weights: Vec<f64> =
            (0..4000).map(|_| (walkers.run(None, &mut stream, STOP).unwrap() / exact).to_f64()).collect();
        let error = (statrs::statistics::Statistics::variance(&weights) / 4000.0).sqrt();
        assert!((statrs::statistics::Statistics::mean(&weights) - 1.0).abs() < 4.0 * error && error < 0.01);
    }
}

fn log_variance(sweep: &dyn Sampler) -> f64 {
    let (mut workspace, mut stream) = (sweep.workspace(64), Stream::seed_from_u64(1));
    let logs: Vec<f64> =
        (0..400).map(|_| workspace.draw(None, &mut stream, STOP).unwrap().weight.ln()).collect();
    statrs::statistics::Statistics::variance(logs.iter().filter(|log| log.is_finite()))
}

#[test]
fn pair_terms_cut_the_variance_on_square_and_wide_meshes_and_beyond_their_reach() {
    for (block, gain) in [(mesh(10, 200, 0), 3.0), (mesh(10, 200, 8), 2.0), (mesh(40, 400, 0), 2.0)] {
        let [plain, paired] = [0, 64].map(|reach| log_variance(&sweep(&block, reach)));
        assert!(paired < plain / gain, "{paired} against {plain}");
    }
}

#[test]
fn a_negligible_edge_out_of_a_dense_cluster_hides_none_of_its_matchings() {
    let entry = |i: usize, j: usize| match (i < 30, j < 30) {
        (true, true) => f64::from(i != j),
        (false, false) => {
            if i == j {
                1.0
            } else {
                0.002
            }
        }
        _ => 1e-9 * f64::from([(0, 30), (30, 0)].contains(&(i, j))),
    };
    let block = block_of(&(0..40).map(|i| (0..40).map(|j| entry(i, j)).collect()).collect::<Vec<_>>());
    let (sweep, mut stream) = (sweep(&block, 64), Stream::seed_from_u64(1));
    let mut weight_with = |shift: u32| {
        let mut matching = Matching::empty(&block);
        (0..40).for_each(|row| matching.join(row, if row < 30 { (row + shift) % 30 } else { row }));
        States::new(&sweep, 32).run(Some(&matching), &mut stream, STOP).unwrap()
    };
    // Only the first leaves the column of the tiny entry to the cluster's last row.
    assert_close(weight_with(1), weight_with(2), 0.5);
}

#[test]
fn a_fit_cuts_the_variance_where_weights_are_spread() {
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => 1.0,
        1 | 20 | 21 => (0.1 + ((i + j) * 7919 % 101) as f64 / 70.0).powi(8),
        _ => 0.0,
    };
    let block = block_of(&(0..300).map(|i| (0..300).map(|j| entry(i, j)).collect()).collect::<Vec<_>>());
    let [plain, columns] =
        [false, true].map(|fit| log_variance(&WalkerSweep::new(fitted(&block, 64, fit), STOP).unwrap()));
    assert!(columns < plain / 1.5, "{columns} against {plain}");
}

#[test]
fn a_fit_gives_the_last_rows_of_an_expander_more_walkers() {
    let entry = |i: usize, j: usize| f64::from(i == j || i.abs_diff(j).is_power_of_two());
    let block = block_of(&(0..256).map(|i| (0..256).map(|j| entry(i, j)).collect()).collect::<Vec<_>>());
    let [flat, ramped] = [false, true].map(|fit| {
        let walk = WalkerSweep::new(fitted(&block, 256, fit), STOP).unwrap();
        log_variance(&walk) * walk.work(64)
    });
    assert!(ramped < flat / 1.3, "{ramped} against {flat}");
}

#[test]
fn a_last_row_with_one_likely_column_does_not_draw_earlier_rows_to_that_column() {
    // The others form a cluster, which the last row is only weakly tied to.
    let entry =
        |i: usize, j: usize| if i == j || i.max(j) < 11 { 1.0 } else { 1e-3 * f64::from(i.min(j) == 10) };
    let block = block_of(&(0..12).map(|i| (0..12).map(|j| entry(i, j)).collect()).collect::<Vec<_>>());
    let (sweep, mut stream) = (sweep(&block, 64), Stream::seed_from_u64(1));
    let mut diagonal = Matching::empty(&block);
    (0..12).for_each(|row| diagonal.join(row, row));
    let weight = States::new(&sweep, 1).run(Some(&diagonal), &mut stream, STOP).unwrap();
    assert_close(weight, Wide::from((1..=11).map(f64::from).product::<f64>()), 1.0);
}

/// Of two clusters that swap a column through the last row in a few of their matchings: the weight that one state gives such a
/// matching, over that of one without a swap.
fn excess_of_a_swap(first: usize, order: usize, link: f64) -> f64 {
    let last = order - 1;
    let entry = |i: usize, j: usize| {
        if (i < first) == (j < first) { 1.0 } else { link * f64::from(i.max(j) == last) }
    };
    let block = block_of(&(0..order).map(|i| (0..order).map(|j| entry(i, j)).collect()).collect::<Vec<_>>());
    let sweep = sweep_with(&block, LookAheadSettings { reach: 64, floor: 0.5 });
    let weight_with = |partner: usize| {
        let (mut matching, mut cols) = (Matching::empty(&block), Vec::from_iter(0..order as u32));
        cols.swap(partner, last);
        (0..).zip(cols).for_each(|(row, col)| matching.join(row, col));
        States::new(&sweep, 1).run(Some(&matching), &mut Stream::seed_from_u64(1), STOP).unwrap()
    };
    (weight_with(first - 1) / weight_with(first)).to_f64()
}

#[test]
fn a_cluster_that_hangs_on_a_few_edges_of_a_long_row_is_still_seen_to_use_them() {
    let excess = excess_of_a_swap(10, 50, 0.35);
    assert!(excess < 100.0, "{excess}");
}

#[test]
fn columns_beyond_the_reach_of_the_network_can_take_up_the_charge_of_a_cluster() {
    let excess = excess_of_a_swap(80, 90, 0.1);
    assert!(excess < 100.0, "{excess}");
}
