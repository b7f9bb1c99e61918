//! The sheets of an OpenDocument spreadsheet, a row at a time.
//!
//! Calamine is not used here: it drops percentages and merged cells, and spells out repeated cells
//! in memory, gigabytes of them for a file of a few hundred bytes.

use std::io::{BufRead, BufReader, Cursor};

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashSet;
use zip::ZipArchive;

use super::formats::{clock, duration};
use super::transcript::{Entry, Transcript};
use super::{Choice, damaged};

/// The most spaces that one element stands for.
const MAX_SPACES: u64 = 100;

struct Content<R> {
    xml: quick_xml::Reader<R>,
    buffer: Vec<u8>,
    /// The styles whose hours go past 24, so that they show a duration.
    elapsed: FxHashSet<String>,
}

pub(super) fn read(bytes: &[u8], choice: &mut Choice<'_>) -> Result<(), String> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let part = archive.by_name("content.xml").map_err(damaged)?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(part));
    xml.config_mut().expand_empty_elements = true;
    let mut content = Content { xml, buffer: Vec::new(), elapsed: FxHashSet::default() };
    let (mut hidden, mut style) = (FxHashSet::default(), String::new());
    loop {
        let element = match content.next()? {
            Event::Start(element) => element,
            Event::Eof => return Ok(()),
            _ => continue,
        };
        let get = |name| attribute(&element, name).unwrap_or_default();
        match element.name().as_ref() {
            "number:time-style" if get("number:truncate-on-overflow") == "false" => {
                content.elapsed.insert(get("style:name"));
            }
            "style:style" => {
                style = get("style:name");
                if content.elapsed.contains(&get("style:data-style-name")) {
                    content.elapsed.insert(style.clone());
                }
            }
            "style:table-properties" if get("table:display") == "false" => {
                hidden.insert(style.clone());
            }
            "table:table" => {
                let is_visible = !hidden.contains(&get("table:style-name"));
                choice.offer(&get("table:name"), is_visible, |sheet| content.sheet(sheet))?;
            }
            _ => {}
        }
    }
}

impl<R: BufRead> Content<R> {
    fn next(&mut self) -> Result<Event<'static>, String> {
        self.buffer.clear();
        self.xml.read_event_into(&mut self.buffer).map(Event::into_owned).map_err(damaged)
    }

    fn sheet(&mut self, transcript: &mut Transcript<'_>) -> Result<(), String> {
        let (mut row, mut rows, mut column) = (0u64, 1, 0u64);
        // The first column, the number of columns and the entry of each run in this row.
        let mut runs: Vec<(u64, u64, Entry)> = Vec::new();
        loop {
            match self.next()? {
                Event::Start(element) => match element.name().as_ref() {
                    "table:table-row" => {
                        (rows, column) = (count(&element, "table:number-rows-repeated")?, 0);
                    }
                    name @ ("table:table-cell" | "table:covered-table-cell") => {
                        let columns = count(&element, "table:number-columns-repeated")?;
                        let down = count(&element, "table:number-rows-spanned")? - 1;
                        let across = count(&element, "table:number-columns-spanned")? - 1;
                        if down + across > 0 {
                            transcript.merge((row, column), (row + down, column + across));
                        }
                        let entry = self.cell(&element)?;
                        if name == "table:table-cell" && !entry.is_empty() {
                            transcript.expect(entry.bytes().saturating_mul(columns * rows))?;
                            runs.push((column, columns, entry));
                        }
                        column += columns;
                    }
                    _ => {}
                },
                Event::End(end) if end.name().as_ref() == "table:table-row" => {
                    for row in (row..row + rows).take_while(|_| !runs.is_empty()) {
                        for (first, columns, entry) in &runs {
                            (*first..first + columns).try_for_each(|column| {
                                transcript.put(row, column, entry.clone())
                            })?;
                        }
                    }
                    runs.clear();
                    row += rows;
                }
                Event::End(end) if end.name().as_ref() == "table:table" => return Ok(()),
                Event::Eof => return Err(damaged("it ends inside a sheet")),
                _ => {}
            }
        }
    }

    /// Reads to the end of a cell.
    fn cell(&mut self, element: &BytesStart<'_>) -> Result<Entry, String> {
        let (text, get) = (self.text()?, |name| attribute(element, name));
        let number = || get("office:value")?.trim().parse::<f64>().ok();
        let kind = get("office:value-type").unwrap_or_default();
        let entry = match &*kind {
            // LibreOffice stores 0 beside an error.
            _ if get("calcext:value-type").as_deref() == Some("error") => {
                Some(Entry::text(&format!("#{}", text.trim_start_matches('#').to_uppercase())))
            }
            "percentage" => number().map(Entry::percentage),
            "float" | "currency" if text.starts_with('#') && get("table:formula").is_some() => None,
            "float" | "currency" => number().map(Entry::number),
            "boolean" => get("office:boolean-value")
                .and_then(|truth| truth.to_lowercase().parse().ok().map(Entry::truth)),
            "date" => {
                get("office:date-value").map(|date| Entry::text(date.trim_end_matches("T00:00:00")))
            }
            "time" => get("office:time-value").as_deref().and_then(seconds).map(|seconds| {
                let is_elapsed =
                    get("table:style-name").is_some_and(|name| self.elapsed.contains(&name));
                let is_clock = (0.0..86_400.0).contains(&seconds) && !is_elapsed;
                if is_clock { clock(seconds) } else { duration(seconds) }
            }),
            _ => get("office:string-value").map(|text| Entry::text(&text)),
        };
        let is_uncomputed = text.is_empty() && kind != "string" && get("table:formula").is_some();
        Ok(entry.unwrap_or_else(|| {
            if is_uncomputed { Entry::uncomputed() } else { Entry::text(&text) }
        }))
    }

    /// The text that a cell shows, without its comments and drawings.
    fn text(&mut self) -> Result<String, String> {
        let (mut text, mut depth, mut is_shown) = (String::new(), 0usize, false);
        loop {
            match self.next()? {
                Event::Start(element) => {
                    let name = element.name();
                    if depth == 0 {
                        is_shown = name.as_ref() == "text:p";
                    }
                    depth += 1;
                    let spaces = match name.as_ref() {
                        _ if !is_shown => 0,
                        "text:s" => count(&element, "text:c")?.min(MAX_SPACES),
                        "text:p" => (!text.is_empty()).into(),
                        "text:tab" | "text:line-break" => 1,
                        _ => 0,
                    };
                    text.extend((0..spaces).map(|_| ' '));
                }
                Event::End(_) if depth == 0 => return Ok(text),
                Event::End(_) => depth -= 1,
                Event::Eof => return Err(damaged("it ends inside a cell")),
                _ if depth == 0 || !is_shown => {}
                Event::Text(part) => text.push_str(&part.xml10_content()),
                Event::CData(part) => text.push_str(&part.xml10_content()),
                Event::GeneralRef(name) => match name.resolve_char_ref().map_err(damaged)? {
                    Some(letter) => text.push(letter),
                    None => text.extend(resolve_predefined_entity(&name.xml10_content())),
                },
                _ => {}
            }
        }
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let attribute = element.try_get_attribute(name).ok()??;
    Some(attribute.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

/// An attribute that counts something, and is 1 if it is left out.
fn count(element: &BytesStart<'_>, name: &str) -> Result<u64, String> {
    let count = attribute(element, name).map_or(Some(1), |count| count.parse::<u32>().ok());
    count.map(|count| count.max(1).into()).ok_or_else(|| damaged(format!("`{name}` is no count")))
}

/// The seconds in `PT08H15M00S`.
fn seconds(duration: &str) -> Option<f64> {
    let (sign, rest) = duration.strip_prefix('-').map_or((1.0, duration), |rest| (-1.0, rest));
    let (days, mut rest) = rest.strip_prefix('P')?.split_once('T')?;
    let days = if days.is_empty() { 0.0 } else { days.strip_suffix('D')?.parse::<f64>().ok()? };
    let mut seconds = days * 86_400.0;
    for (mark, size) in [('H', 3600.0), ('M', 60.0), ('S', 1.0)] {
        if let Some((count, after)) = rest.split_once(mark) {
            seconds += count.parse::<f64>().ok()? * size;
            rest = after;
        }
    }
    rest.is_empty().then_some(sign * seconds)
}
