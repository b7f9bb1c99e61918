//! Measured columns that are drawn from the same row of their file.
//!
//! Params with axes take a row for each element, so that `speed[Day]` and `heading[Day]` agree day
//! by day. The bounds of any column remove a row for all of them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use gcl_graph::laws::Step;
use gcl_graph::types::IndexId;
use gcl_sample::law::Law;

use super::{Draw, Laws, Vary, data_source, text_of};
use crate::Error;
use crate::binding::listing;

/// A draw from measured data.
pub(super) struct Member<'a> {
    pub draw: &'a mut Draw,
    /// The number of its law.
    pub law: usize,
    /// Its position among the elements of that law.
    pub position: usize,
}

/// A file and a sheet.
type Place<'a> = (PathBuf, Option<&'a str>);

/// Ties together the draws that share rows. Gives the notes that a reader of the results needs.
pub(super) fn join(
    laws: &Laws<'_>,
    vary: &[Vary],
    draws: Vec<Member<'_>>,
) -> Result<Vec<String>, Error> {
    let variations = &laws.model.graph().variations;
    let places = laws.measured.keys().filter_map(|&law| {
        let source = data_source(laws.model, vary, &variations[law])?;
        Some((law, (source.path.canonicalize().unwrap_or(source.path), source.sheet)))
    });
    let places: BTreeMap<usize, Place<'_>> = places.collect();
    let mut files = BTreeMap::<_, Vec<_>>::new();
    for member in draws {
        if let Some(place) = places.get(&member.law) {
            files.entry(place).or_default().push(member);
        }
    }
    let mut notes = Vec::new();
    for mut members in files.into_values() {
        members.sort_by(|a, b| a.draw.leaf.name.cmp(&b.draw.leaf.name));
        notes.extend(independence(laws, &members));
        members.retain(|member| text_of(&variations[member.law], "rows") == Some("joint"));
        check_alike(laws, &members)?;
        members.sort_by_key(|member| member.position);
        for row in members.chunk_by_mut(|a, b| a.position == b.position) {
            if row[0].position == 0 {
                notes.extend(repetition(laws, row));
            }
            share_rows(laws, row)?;
        }
    }
    // The order of the files depends on where the project lies.
    notes.sort();
    Ok(notes)
}

fn column<'a>(laws: &Laws<'a>, member: &Member<'_>) -> &'a str {
    text_of(&laws.model.graph().variations[member.law], "column").unwrap_or_default()
}

/// The note for several columns of one file, unless each law says how its rows are drawn.
fn independence(laws: &Laws<'_>, members: &[Member<'_>]) -> Option<String> {
    let text =
        |member: &Member<'_>, name| text_of(&laws.model.graph().variations[member.law], name);
    let silent = members.iter().find(|member| text(member, "rows").is_none())?;
    let columns: BTreeSet<_> = members.iter().map(|member| column(laws, member)).collect();
    let file = text(silent, "file").filter(|_| columns.len() > 1)?;
    Some(format!(
        "the columns {} of `{file}` are drawn independently, except among laws with `rows: joint`; \
         add that to each law to keep the values of a row together",
        listing(columns.into_iter())?
    ))
}

/// The note for two inputs that read the same cell.
fn repetition(laws: &Laws<'_>, row: &[Member<'_>]) -> Option<String> {
    let mut readers = BTreeMap::new();
    row.iter().find_map(|member| {
        let name = &member.draw.leaf.name;
        let first = readers.insert(column(laws, member), name)?;
        Some(format!("`{first}` and `{name}` read one column of a joint row, so they are equal"))
    })
}

/// Requires the same axes and the same rows of all the joint laws of one file.
fn check_alike(laws: &Laws<'_>, members: &[Member<'_>]) -> Result<(), Error> {
    let axes = |member: &Member<'_>| -> Vec<IndexId> {
        let path = laws.model.graph().variations[member.law].path.iter();
        path.filter_map(|step| if let Step::Every(axis) = step { Some(*axis) } else { None })
            .collect()
    };
    let Some(first) = members.first() else { return Ok(()) };
    for member in members.iter().filter(|member| member.law != first.law) {
        let what = if axes(member) != axes(first) {
            "their axes differ"
        } else if laws.measured[&member.law].lines != laws.measured[&first.law].lines {
            "their columns do not cover the same rows"
        } else {
            continue;
        };
        let reason = format!("it cannot share rows with `{}`: {what}", first.draw.leaf.name);
        return Err(laws.error(member.law, &member.draw.leaf.name, &reason));
    }
    Ok(())
}

fn share_rows(laws: &Laws<'_>, members: &mut [Member<'_>]) -> Result<(), Error> {
    let words = |member: &Member<'_>| &laws.measured[&member.law].words;
    let (total, rows) = (words(&members[0]).len(), members[0].draw.leaf.name.clone());
    let is_kept =
        |&row: &usize| members.iter().all(|member| member.draw.bounds.contains(words(member)[row]));
    let kept: Vec<_> = (0..total).filter(is_kept).collect();
    if kept.is_empty() {
        let reason = "no row lies within the bounds of all the params that share it";
        return Err(laws.error(members[0].law, &rows, reason));
    }
    for member in members {
        let all = words(member);
        let words: Vec<_> = kept.iter().map(|&row| all[row]).collect();
        member.draw.constant = words.iter().all(|&word| word == words[0]);
        member.draw.removed = (total - kept.len()) as f64 / total as f64;
        member.draw.law = Law::Joint { rows: rows.clone(), words };
    }
    Ok(())
}
