//! Random programs, changed and solved again. Each answer is checked by duality, so no second solver is needed.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use secateur_base::Pacer;
use secateur_lp::{Checkpoint, Entry, Limits, Matrix, Place, Simplex, Status};

const INF: f64 = f64::INFINITY;

struct Program {
    costs: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    rows: Matrix,
    limits: Vec<[f64; 2]>,
    /// Most limits are drawn around it.
    point: Vec<f64>,
}

fn limits_around(centre: f64, rng: &mut Random) -> [f64; 2] {
    let centre = centre + if rng.random_ratio(1, 60) { 7.0 } else { 0.0 };
    let [below, above] = [(); 2].map(|()| [0.0, 0.0, 1.0, 3.0, INF][rng.random_range(0..5)]);
    [centre - below, centre + above]
}

impl Program {
    fn random(rng: &mut Random) -> Self {
        let size = [4, 12, 90][rng.random_range(0..3)];
        let point: Vec<f64> =
            (0..rng.random_range(1..size)).map(|_| rng.random_range(-2..3).into()).collect();
        let costs = point.iter().map(|_| f64::from(rng.random_range(-3..4))).collect();
        let bounds = point.iter().map(|&value| limits_around(value, rng)).collect();
        let mut program = Self { costs, bounds, rows: Matrix::default(), limits: Vec::new(), point };
        (0..rng.random_range(0..size)).for_each(|_| program.add_row(rng));
        program
    }

    fn add_row(&mut self, rng: &mut Random) {
        let (density, scale) =
            (5.0 / (5 + self.point.len()) as f64, [1.0, 0.125, 64.0][rng.random_range(0..3)]);
        let entries = (0..self.point.len() as u32).map(|column| {
            (column, if rng.random_bool(density) { scale * f64::from(rng.random_range(-4..5)) } else { 0.0 })
        });
        let entries: Vec<Entry> = entries.filter(|entry| entry.1 != 0.0).collect();
        let activity = entries.iter().map(|&(column, value)| value * self.point[column as usize]).sum();
        self.limits.push(limits_around(activity, rng));
        self.rows.push(entries);
    }

    /// The lower bound that these weights on the rows give.
    fn bound(&self, mut costs: Vec<f64>, weights: &[Entry]) -> f64 {
        let least = |factor: f64, [lo, hi]: [f64; 2]| match factor {
            _ if factor.abs() < 1e-7 => 0.0,
            _ => factor * if factor > 0.0 { lo } else { hi },
        };
        for &(row, weight) in weights {
            self.rows
                .line(row as usize)
                .iter()
                .for_each(|&(column, value)| costs[column as usize] -= weight * value);
        }
        let of_rows = weights.iter().map(|&(row, weight)| least(weight, self.limits[row as usize]));
        of_rows.chain(costs.iter().zip(&self.bounds).map(|(&cost, &ends)| least(cost, ends))).sum()
    }

    fn check(&self, simplex: &mut Simplex, rng: &mut Random) -> Status {
        let limits = Limits { pivots: [3, 10_000][rng.random_range(0..2)], ..Limits::default() };
        let mut statuses = (0..10_000).map(|_| simplex.solve(limits, &Pacer::default()));
        let (status, mut weights) =
            (statuses.find(|&status| status != Status::Unfinished).unwrap(), Vec::new());
        if status == Status::Infeasible {
            simplex.ray(&mut weights);
            assert!(self.bound(vec![0.0; self.costs.len()], &weights) > 0.0);
            return status;
        }
        let values: Vec<f64> = (0..self.costs.len()).map(|column| simplex.value(column)).collect();
        let activities =
            self.rows.lines().map(|row| row.iter().map(|entry| entry.1 * values[entry.0 as usize]).sum());
        for (value, [lo, hi]) in
            values.iter().copied().chain(activities).zip(self.bounds.iter().chain(&self.limits))
        {
            assert!(lo - 1e-5 <= value && value <= hi + 1e-5, "{value} is not within {lo} and {hi}");
        }
        if status == Status::Unbounded {
            let boxed: Vec<_> =
                self.bounds.iter().map(|ends| [ends[0].max(-1e7), ends[1].min(1e7)]).collect();
            let mut other = Simplex::new(&self.costs, &boxed, &self.rows, &self.limits);
            assert_eq!(other.solve(Limits::default(), &Pacer::default()), Status::Optimal);
            assert!(other.objective() < -1e3);
            return status;
        }
        assert_eq!(status, Status::Optimal);
        simplex.duals(&mut weights);
        let objective: f64 = values.iter().zip(&self.costs).map(|(value, cost)| value * cost).sum();
        for other in [simplex.objective(), self.bound(self.costs.clone(), &weights)] {
            assert!((other - objective).abs() < 1e-5 * (1.0 + objective.abs()), "{other} is not {objective}");
        }
        status
    }
}

#[test]
fn every_answer_has_its_certificate_after_any_change() {
    let mut counts = [0; 3];
    for seed in 0..1500 {
        let rng = &mut Random::seed_from_u64(seed);
        let mut program = Program::random(rng);
        let simplex = &mut Simplex::new(&program.costs, &program.bounds, &program.rows, &program.limits);
        for _ in 0..8 {
            let status = program.check(simplex, rng);
            counts[status as usize] += 1;
            let column = rng.random_range(0..program.costs.len());
            let bounds = limits_around(program.point[column], rng);
            match rng.random_range(0..5) {
                0 => {
                    program.add_row(rng);
                    let last = program.limits.len() - 1;
                    simplex.add_rows([(program.rows.line(last), program.limits[last])]);
                }
                1 => {
                    let rows = 0..program.limits.len();
                    let is_kept: Vec<_> =
                        rows.map(|row| simplex.row_place(row) != Place::Basic || rng.random()).collect();
                    simplex.retain_rows(&is_kept);
                    program.rows.retain_lines(|row| is_kept[row]);
                    let mut kept = is_kept.iter();
                    program.limits.retain(|_| *kept.next().unwrap());
                }
                way @ (2 | 3) if status == Status::Optimal => {
                    let (basis, mut checkpoint) = (simplex.basis(), Checkpoint::default());
                    simplex.save(&mut checkpoint);
                    simplex.set_bounds(column, bounds);
                    simplex.solve(Limits::default(), &Pacer::default());
                    simplex.set_bounds(column, program.bounds[column]);
                    if way == 2 { _ = simplex.restore(&checkpoint) } else { simplex.set_basis(&basis) }
                }
                _ => {
                    program.bounds[column] = bounds;
                    simplex.set_bounds(column, bounds);
                }
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 300), "{counts:?}");
}
