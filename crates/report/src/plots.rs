//! The model's own plots.

use gcl_api::Plots;
use serde_json::{Value as Json, json};

use crate::page::{Page, Width};

pub fn write(page: &mut Page, plots: &Plots, remark: Option<&str>) {
    if plots.charts.is_empty() && plots.warnings.is_empty() {
        return;
    }
    page.section("Plots");
    for note in remark.into_iter().chain(plots.warnings.iter().map(String::as_str)) {
        page.note(note);
    }
    let figures = plots.charts.iter().map(|chart| {
        let mut spec = chart.spec.clone();
        follow_index(&mut spec);
        (chart.name.clone(), spec)
    });
    page.figures(Width::Half, figures);
}

/// The rows are in the order of their index. Vega-Lite would sort labels, and join lines by x.
fn follow_index(spec: &mut Json) {
    for key in ["layer", "hconcat"] {
        spec.get_mut(key).and_then(Json::as_array_mut).into_iter().flatten().for_each(follow_index);
    }
    let channels = spec
        .get_mut("encoding")
        .and_then(Json::as_object_mut)
        .into_iter()
        .flat_map(|it| it.values_mut());
    channels
        .filter(|channel| channel["type"] == "nominal")
        .for_each(|channel| channel["sort"] = Json::Null);
    match spec.get_mut("mark") {
        Some(mark) if *mark == "line" => *mark = json!({ "type": "line", "order": false }),
        Some(mark) if mark["type"] == "line" => mark["order"] = false.into(),
        _ => {}
    }
}
