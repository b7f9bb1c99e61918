//! Suggestions for a misspelt name.

/// Longer names get no suggestion, whose cost is quadratic in the length.
const MAX_LENGTH: usize = 100;

/// The other name that is closest to `name`, ignoring case, if about a third of the letters or
/// fewer differ. Of equally close names it is the first in alphabetical order.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > MAX_LENGTH {
        return None;
    }
    let (lowered, limit) = (name.to_lowercase(), (name.len() + 1) / 3);
    let (distance, nearest) = (known.into_iter())
        .filter(|other| *other != name && other.len().abs_diff(name.len()) <= limit)
        .map(|other| (strsim::osa_distance(&lowered, &other.to_lowercase()), other))
        .min()?;
    (distance <= limit).then_some(nearest)
}

/// The hint that suggests `name`.
pub fn did_you_mean(name: &str) -> String {
    format!("did you mean `{name}`?")
}
