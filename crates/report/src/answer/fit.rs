//! The answer of `fit`.

use gcl_api::{Fit, Residuals};
use serde_json::json;

use super::{Answer, Block, Replay, difference, measured, uncertainty, value};
use crate::chart::{self, BLUE, Dimension, RED};
use crate::digits::{grouped, percent, trimmed};
use crate::page::{Figure, Style, row};

/// The most params whose correlations are a matrix. Of more, the strongest pairs are listed.
const MAX_MATRIX: usize = 10;
/// The most spans of a chart. Each keeps its least and its greatest residual.
const MAX_SPANS: usize = 400;

impl Answer {
    /// That of `fit`.
    pub fn of_fit(fit: &Fit, replay: Replay<'_>) -> Answer {
        let scatter = fit.residual_sd.map(|sd| {
            format!(" a residual sd of {} and", difference(sd, &fit.residuals[0].unit, 4))
        });
        let facts =
            format!("{} {} degrees of freedom", scatter.unwrap_or_default(), grouped(fit.dof));
        let verdict = match (fit.is_converged, fit.indistinct.is_empty()) {
            (true, true) => Style::Good.of(format!("Converged, with{facts}.")),
            (true, false) => Style::Warning
                .of(format!("Converged, with{facts}, but the data do not determine every param.")),
            _ if fit.partial => Style::Bad.of("Interrupted: these are the best values so far."),
            _ => Style::Bad.of(
                "Stalled: the fit did not converge. These are the best values that were found.",
            ),
        };
        let mut answer = Answer::new("A least-squares fit", verdict);
        answer.place = "the fitted params, with the others at their defaults";
        answer.add(Block::Section("Fitted params"));
        let rows = fit.params.iter().map(|it| {
            let (unit, sd) = (&it.leaf.unit, it.sd.filter(|_| fit.is_converged));
            let shown =
                |si: f64| sd.map_or_else(|| value(&it.leaf, si), |sd| measured(si, sd, unit));
            let lacking = if it.is_at_bound { "at its bound" } else { "unknown" };
            let interval = it
                .interval
                .filter(|_| fit.is_converged)
                .map(|[low, high]| format!("{} to {}", shown(low), shown(high)));
            let sd = sd.map_or(lacking.to_owned(), |sd| uncertainty(sd, unit));
            row(
                [Style::Name.of(&it.leaf.name)],
                [shown(it.value), sd, interval.unwrap_or_default()],
            )
        });
        answer.table(
            &["Param", "Value", "sd", &format!("{} interval", percent(fit.coverage, 6))],
            rows,
        );
        for set in &fit.indistinct {
            answer.note(match &set[..] {
                [name] => format!("The data say nothing of {name}: near this value it changes no residual."),
                names => format!("The data cannot tell apart {}: they can change together without effect. Hold one with --set.", names.join(", ")),
            });
        }
        answer.correlations(fit);
        answer.add(Block::Section("Residuals"));
        answer.add(Block::Figures(fit.residuals.iter().flat_map(figures).collect()));
        let rows = fit.residuals.iter().map(|it| {
            let count = it.measured.iter().filter(|x| !x.is_nan()).count() as u64;
            let cells = [
                grouped(count),
                difference(it.rms, &it.unit, 3),
                difference(it.largest.1, &it.unit, 3),
                it.largest.0.to_string(),
            ];
            row([Style::Name.of(&it.name)], cells)
        });
        answer.table(&["Residuals of", "Count", "rms", "Largest", "In row"], rows);
        if let Some(reduced) = fit.reduced_chi_square {
            answer.note(format!(
                "The sds follow from the stated uncertainties. The reduced chi-square is {}.",
                trimmed(reduced, 3)
            ));
        }
        answer.notes(&fit.notes);
        answer.note("To evaluate the fitted model:");
        answer.add(Block::Command(replay(&fit.point)));
        answer
    }

    fn correlations(&mut self, fit: &Fit) {
        // Many nines matter, so a strong correlation keeps them.
        let shown = |r: f64| match (3..7).find(|&decimals| 1.0 - r.abs() >= 0.1f64.powi(decimals)) {
            _ if r.is_nan() => String::new(),
            decimals => format!("{r:.*}", decimals.unwrap_or(7) as usize),
        };
        let (name, count) = (|at: usize| &*fit.params[at].leaf.name, fit.params.len());
        let mut pairs = Vec::from_iter(
            (0..count).flat_map(|a| (0..a).map(move |b| (fit.correlations[a][b], a, b))),
        );
        pairs.retain(|pair| !pair.0.is_nan() && fit.is_converged);
        if pairs.is_empty() {
            return;
        }
        self.add(Block::Section("Correlations"));
        if count <= MAX_MATRIX {
            let matrix_row = |a: usize| {
                let cells = (0..count - 1)
                    .map(|b| shown(if b < a { fit.correlations[a][b] } else { f64::NAN }));
                row([Style::Name.of(name(a))], cells)
            };
            return self.table(
                &Vec::from_iter(["Correlation"].into_iter().chain((0..count - 1).map(name))),
                (1..count).map(matrix_row),
            );
        }
        pairs.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        let rows = pairs
            .iter()
            .take(20)
            .map(|&(r, a, b)| row([b, a].map(|at| Style::Name.of(name(at))), [shown(r)]));
        self.table(&["Strongest correlations", "With", "r"], rows);
    }
}

/// The measurements beside the fit, and their differences.
fn figures(it: &Residuals) -> [Figure; 2] {
    let (name, unit, places) = &it.abscissa;
    let (x, y) = (Dimension::quantity(name, unit), Dimension::quantity(&it.name, &it.unit));
    let residual = Dimension::quantity("measured less fitted", &it.unit.of_differences());
    let mut rows = Vec::from_iter((0..places.len()).filter(|&row| !it.measured[row].is_nan()));
    rows.sort_by(|&a, &b| places[a].total_cmp(&places[b]));
    let left = |row: usize| it.measured[row] - it.fitted[row];
    let (kept, remark) = chart::thinned(&rows, MAX_SPANS, |&row| [left(row); 2]);
    let is_curve = kept.windows(2).all(|pair| {
        places[*pair[0]] < places[*pair[1]] || it.fitted[*pair[0]] == it.fitted[*pair[1]]
    });
    let rows = Vec::from_iter(kept.into_iter().map(|&row| {
        json!({ "x": x.value(places[row]), "y": y.value(it.measured[row]), "fit": y.value(it.fitted[row]), "left": residual.value(left(row)) })
    }));
    let layer = |mark, field, along: &Dimension| json!({ "mark": mark, "encoding": { "x": x.channel("x"), "y": along.channel(field) } });
    let dots = || json!({ "type": "circle", "color": BLUE, "size": 22 });
    let fitted = if is_curve {
        json!({ "type": "line", "color": RED })
    } else {
        json!({ "type": "point", "shape": "cross", "color": RED, "size": 18 })
    };
    let (seen, fit) = (y.renamed("measured"), y.renamed("fitted"));
    let tips = [("x", &x), ("y", &seen), ("fit", &fit), ("left", &residual)];
    let zero =
        json!({ "mark": { "type": "rule", "color": RED }, "encoding": { "y": { "datum": 0 } } });
    [
        (
            format!("{}: measured (dots) and fitted (red){remark}", it.name),
            json!({ "layer": [layer(dots(), "y", &y), layer(fitted, "fit", &y)] }),
        ),
        (
            format!("{}: residuals{remark}", it.name),
            json!({ "layer": [layer(dots(), "left", &residual), zero] }),
        ),
    ]
    .map(|(caption, spec)| (caption, chart::finish(spec, rows.clone(), &tips)))
}
