//! Finds the closed can of a given volume that takes the least metal, by Nelder-Mead.
//!
//! The model is compiled once. A point where it fails, such as one out of bounds, costs infinity.

use gcl_api::{Engine, LoadOptions, Model, Outputs};

const MODEL: &str = "
    param radius: Length(min: 1.0 cm, max: 20.0 cm) = 8.0 cm;
    param height: Length(min: 1.0 cm, max: 40.0 cm) = 20.0 cm;
    param wanted: Volume = 0.001 m^3;

    node volume: Volume = PI * @radius^2 * @height;
    node metal: Area = 2.0 * PI * @radius * (@radius + @height) -> cm^2;
    node shortfall: Dimensionless = max(0.0, 1.0 - @volume / @wanted);
    node cost: Area = @metal + @shortfall * 0.1 m^2;
";

type Point = [f64; 2];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Model::from_source("can.gcl", MODEL, &LoadOptions::default())?;
    let outputs = Outputs::named(["cost", "metal"]);
    let function = model.function(&["radius", "height"], &outputs, Engine::Jit)?;
    let mut evaluator = function.point_evaluator()?;

    let default =
        |at: usize| function.inputs()[at].default.and_then(|it| it.si()).ok_or("no default");
    let best = minimise([default(0)?, default(1)?], |point| {
        let mut cost = [0.0];
        evaluator.call(point, &mut cost).map_or(f64::INFINITY, |()| cost[0])
    });

    let mut results = [0.0; 2];
    evaluator.call(&best, &mut results)?;
    let leaves = function.inputs().iter().chain(&function.outputs()[1..]);
    for (leaf, &si) in leaves.zip(best.iter().chain(&results[1..])) {
        println!("{:6} = {:.3} {}", leaf.name, leaf.unit.convert(si), leaf.unit.label());
    }
    assert!((best[1] / best[0] - 2.0).abs() < 1e-3, "the best can is as tall as it is wide");
    Ok(())
}

fn minimise(start: Point, mut cost: impl FnMut(&Point) -> f64) -> Point {
    let between = |from: Point, to: Point, t: f64| [0, 1].map(|i| from[i] + t * (to[i] - from[i]));
    let mut vertex = |point: Point| (cost(&point), point);
    let [x, y] = start;
    let mut simplex = [start, [1.1 * x, y], [x, 1.1 * y]].map(&mut vertex);
    for _ in 0..1000 {
        simplex.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [best, middle, worst] = simplex;
        let centre = between(best.1, middle.1, 0.5);
        let mut step = |t| vertex(between(centre, worst.1, t));
        let (expanded, reflected, contracted) = (step(-2.0), step(-1.0), step(0.5));
        if reflected.0 < best.0 && expanded.0 < reflected.0 {
            simplex[2] = expanded;
        } else if reflected.0 < middle.0 {
            simplex[2] = reflected;
        } else if contracted.0 < worst.0 {
            simplex[2] = contracted;
        } else {
            simplex = simplex.map(|other| vertex(between(best.1, other.1, 0.5)));
        }
    }
    simplex[0].1
}
