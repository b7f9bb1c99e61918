//! The JSON layout. Keys are sorted bytewise at every level, and no tree is built on the way.

use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::{
    Blockage, Complex, EntryKind, Evaluation, Evidence, Failure, Quantity, RootCause, Status, Unit,
    Value,
};

impl Evaluation {
    /// The JSON form, indented by two spaces. To stream it, use the [`Serialize`] implementation.
    pub fn to_json(&self) -> String {
        pretty(self)
    }
}

pub fn pretty(value: &impl Serialize) -> String {
    let _modes = gcl_runtime::environment::StandardModes::enter();
    serde_json::to_string_pretty(value).expect("every key is a string")
}

impl Serialize for Evaluation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        let unlisted = self.unlisted();
        if !self.assertions.is_empty() {
            map.serialize_entry(
                "assert",
                &Sorted::new(self.assertions.iter().map(|assertion| {
                    let grounds = Grounds(&assertion.evidence, unlisted(&assertion.root_causes));
                    (&*assertion.name, Explained(&assertion.status, grounds))
                })),
            )?;
        }
        let tells_progress = self.presentation.tells_progress || self.is_incomplete;
        for (key, kind) in
            [("const", EntryKind::Const), ("node", EntryKind::Node), ("param", EntryKind::Param)]
        {
            let entries = self.entries.iter().filter(|entry| entry.kind == kind);
            map.serialize_entry(
                key,
                &Sorted::new(entries.map(|entry| {
                    let grounds = Grounds(&entry.evidence, unlisted(&entry.root_causes));
                    (&*entry.name, Explained(&entry.value, grounds))
                })),
            )?;
            if kind == EntryKind::Const && self.display_errors().next().is_some() {
                map.serialize_entry("display_errors", &Sorted::new(self.display_errors()))?;
            }
            if tells_progress && kind == EntryKind::Const {
                map.serialize_entry("incomplete", &self.is_incomplete)?;
            }
        }
        if tells_progress {
            map.serialize_entry("unfinished_calls", &self.unfinished_calls)?;
        }
        map.end()
    }
}

/// An object with its keys in order.
struct Sorted<'a, T>(Vec<(&'a str, T)>);

impl<'a, T> Sorted<'a, T> {
    fn new(members: impl Iterator<Item = (&'a str, T)>) -> Self {
        let mut members: Vec<_> = members.collect();
        members.sort_by_key(|member| member.0);
        Sorted(members)
    }
}

impl<T: Serialize> Serialize for Sorted<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

/// Something that may have failed, with what explains that.
struct Explained<'a, T>(&'a T, Grounds<'a>);

/// The evidence of a failure, and those of its root causes that are not listed themselves.
#[derive(Clone, Default)]
struct Grounds<'a>(&'a [Evidence], Vec<&'a RootCause>);

impl Grounds<'_> {
    fn evidence<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        if self.0.is_empty() { Ok(()) } else { map.serialize_entry("evidence", self.0) }
    }

    fn root_causes<M: SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
        if self.1.is_empty() { Ok(()) } else { map.serialize_entry("root_causes", &self.1) }
    }
}

/// A value, or an object that holds its error.
impl Serialize for Explained<'_, Result<Value, Failure>> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let failure = match self.0 {
            Ok(value) => return value.serialize(serializer),
            Err(failure) => Explained(failure, self.1.clone()),
        };
        match failure.0.is_unfinished() {
            true => failure.serialize(serializer),
            false => serializer.collect_map([("error", failure)]),
        }
    }
}

impl Serialize for Failure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Explained(self, Grounds::default()).serialize(serializer)
    }
}

impl Serialize for Explained<'_, Failure> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut map, Explained(failure, grounds)) = (serializer.serialize_map(None)?, self);
        match failure {
            Failure::Failed(message) => {
                grounds.evidence(&mut map)?;
                map.serialize_entry("kind", "eval_failed")?;
                map.serialize_entry("message", message)?;
            }
            Failure::Dependencies(names) => {
                map.serialize_entry("failed_deps", names)?;
                map.serialize_entry("kind", "dependency_failed")?;
                grounds.root_causes(&mut map)?;
            }
            Failure::Todo(name) => {
                map.serialize_entry("declaration", name)?;
                map.serialize_entry("status", "todo")?;
            }
            Failure::Blocked(blockage) => return blocked(map, blockage, grounds),
        }
        map.end()
    }
}

fn blocked<M: SerializeMap>(
    mut map: M,
    blockage: &Blockage,
    grounds: &Grounds<'_>,
) -> Result<M::Ok, M::Error> {
    map.serialize_entry("failed_deps", &blockage.failed)?;
    grounds.root_causes(&mut map)?;
    map.serialize_entry("status", "blocked")?;
    map.serialize_entry("unfinished", &blockage.unfinished)?;
    map.end()
}

impl Serialize for Status {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Explained(self, Grounds::default()).serialize(serializer)
    }
}

impl Serialize for Explained<'_, Status> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut map, Explained(status, grounds)) = (serializer.serialize_map(None)?, self);
        let status = match status {
            Status::Pass => "pass",
            Status::Blocked(blockage) => return blocked(map, blockage, grounds),
            Status::Fail { message, affected } => {
                if !affected.is_empty() {
                    map.serialize_entry("affected_nodes", affected)?;
                }
                grounds.evidence(&mut map)?;
                map.serialize_entry("message", message)?;
                "fail"
            }
            Status::Error { message } => {
                grounds.evidence(&mut map)?;
                map.serialize_entry("message", message)?;
                grounds.root_causes(&mut map)?;
                "error"
            }
        };
        map.serialize_entry("status", status)?;
        map.end()
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Quantity(quantity) => quantity.serialize(serializer),
            Value::Complex(complex) => complex.serialize(serializer),
            Value::Int(number) => serializer.serialize_i64(*number),
            Value::Bool(truth) => serializer.serialize_bool(*truth),
            Value::Datetime(datetime) => {
                let mut map = serializer.serialize_map(None)?;
                map.serialize_entry("datetime", &datetime.to_string())?;
                if let Some(zone) = datetime.clock.zone() {
                    map.serialize_entry("display_tz", zone)?;
                }
                map.serialize_entry("time_scale", datetime.clock.scale())?;
                map.end()
            }
            Value::Label { index, variant, .. } => {
                serializer.collect_map([("index", &**index), ("variant", &**variant)])
            }
            Value::Union { constructor, fields } => {
                let mut map = serializer.serialize_map(None)?;
                map.serialize_entry(
                    "fields",
                    &Sorted::new(fields.iter().map(|(name, value)| (&**name, value))),
                )?;
                map.serialize_entry("type", &**constructor)?;
                map.end()
            }
            Value::Indexed { axis, entries } => {
                let mut map = serializer.serialize_map(None)?;
                map.serialize_entry(
                    "entries",
                    &Sorted::new(axis.keys.iter().map(String::as_str).zip(entries)),
                )?;
                map.serialize_entry("index", &*axis.name)?;
                map.end()
            }
        }
    }
}

impl Serialize for Complex {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let parts = |re: f64, im: f64| Sorted(vec![("im", im), ("re", re)]);
        let shown = parts(self.unit.convert(self.re), self.unit.convert(self.im));
        with_unit(serializer, &self.unit, parts(self.re, self.im), shown)
    }
}

impl Serialize for Quantity {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        with_unit(serializer, &self.unit, self.si, self.unit.convert(self.si))
    }
}

/// A real or complex number in SI, and as it is `shown` if `unit` has a display unit.
fn with_unit<S: Serializer, T: Serialize>(
    serializer: S,
    unit: &Unit,
    si: T,
    shown: T,
) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(None)?;
    if unit.display.is_some() {
        map.serialize_entry("display_value", &shown)?;
    }
    map.serialize_entry("si_value", &si)?;
    if unit.display.is_some() || !unit.label().is_empty() {
        map.serialize_entry("unit", unit.label())?;
    }
    map.end()
}
