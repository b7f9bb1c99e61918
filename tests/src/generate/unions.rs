//! Records and unions: declaration, construction, field access and `match`.

use super::types::{Constructor, Field, Type, Union, UnionId};
use super::{Binding, Generator, Rule, declarations};

pub const RULES: &[Rule] =
    &[(30, construction), (25, update), (4, destructuring), (2, field_access)];

pub fn declare_types(g: &mut Generator) {
    for _ in 0..g.rng.u32(1..4) {
        let name = g.fresh("Shape");
        let count = g.pick(&[1, 1, 2, 3]);
        let (constructors, texts): (Vec<_>, Vec<_>) = (0..count)
            .map(|_| {
                let (name, least) =
                    if count == 1 { (name.clone(), 1) } else { (g.fresh("Case"), 0) };
                declare_constructor(g, name, least)
            })
            .unzip();
        g.lines.push(format!("pub type {name} {{ {} }}", texts.join(", ")));
        g.unions.push(Union { name, constructors });
    }
}

fn declare_constructor(g: &mut Generator, name: String, least: u32) -> (Constructor, String) {
    let (mut fields, mut texts) = (Vec::new(), Vec::new());
    for _ in 0..g.rng.u32(least..4) {
        let (name, mut ty) = (g.fresh("field"), g.any_value_type());
        if g.later(15)
            && let Some(axis) = g.axis_where(|_, axis| axis.len <= 3)
        {
            ty = Type::indexed(axis, ty);
        }
        let bounded = ty.is_numeric() && g.chance(15);
        let bounds = if bounded { declarations::bounds(g, &ty, 500) } else { String::new() };
        texts.push(format!("{name}: {}", g.annotation(&ty, &bounds)));
        fields.push(Field { name, ty, bounded });
    }
    (Constructor { name: name.clone(), heads: vec![name.clone()], fields }, call(&name, &texts))
}

fn call(name: &str, fields: &[String]) -> String {
    if fields.is_empty() { name.to_owned() } else { format!("{name}({})", fields.join(", ")) }
}

pub fn literal(g: &mut Generator, union: UnionId) -> String {
    let constructor = g.pick(&g.unions[union].constructors.clone());
    // An ordinary literal in SI units is inside any field's bounds.
    construct(g, constructor, |g, field| {
        let value = match field.ty {
            Type::Scalar(dim) if field.bounded => {
                let number = format!("{:.3}", g.rng.f64() * 12.0 - 4.0);
                super::scalars::with_unit(&number, &dim.si_unit())
            }
            _ => g.with_daring(g.daring && !field.bounded, |g| g.literal(&field.ty)),
        };
        format!("{}: {value}", field.name)
    })
}

fn construction(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Union(union) = ty else { return None };
    let constructor = g.pick(&g.unions[*union].constructors.clone());
    Some(construct(g, constructor, computed_field))
}

/// An initializer that leaves all type arguments to be inferred from the declared type.
pub fn inferred(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Union(union) = ty else { return None };
    let constructor = g.pick(&g.unions[*union].constructors.clone());
    let heads = vec![constructor.name.clone()];
    Some(construct(g, Constructor { heads, ..constructor }, computed_field))
}

/// Uses the shorthand at times, if a local has the field's name and type.
fn computed_field(g: &mut Generator, field: &Field) -> String {
    let is_local = g.scope.iter().any(|local| local.text == field.name && local.ty == field.ty);
    if is_local && g.chance(65) {
        field.name.clone()
    } else {
        format!("{}: {}", field.name, super::keys::settled(g, &field.ty))
    }
}

fn construct(
    g: &mut Generator,
    constructor: Constructor,
    write: fn(&mut Generator, &Field) -> String,
) -> String {
    let Constructor { heads, mut fields, .. } = constructor;
    g.rng.shuffle(&mut fields);
    let texts: Vec<_> = fields.iter().map(|field| write(g, field)).collect();
    let head = g.pick(&heads);
    if !texts.is_empty() && g.chance(20) {
        format!("{head} {{ {} }}", texts.join(", "))
    } else {
        call(&head, &texts)
    }
}

/// A value taken apart and put together again, with some fields replaced.
fn update(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Union(union) = ty else { return None };
    let scrutinee = g.operand(ty);
    let arms = g.unions[*union].constructors.clone().into_iter().map(|constructor| {
        let again = constructor.clone();
        arm(g, constructor, |g| construct(g, again, computed_field))
    });
    Some(format!("match {scrutinee} {{ {} }}", arms.collect::<Vec<_>>().join(", ")))
}

fn destructuring(g: &mut Generator, ty: &Type) -> Option<String> {
    let union = g.rng.usize(..g.unions.len());
    let scrutinee = g.operand(&Type::Union(union));
    let mut constructors = g.unions[union].constructors.clone();
    g.rng.shuffle(&mut constructors);
    let arms: Vec<_> =
        constructors.into_iter().map(|constructor| arm(g, constructor, |g| g.expr(ty))).collect();
    Some(format!("match {scrutinee} {{ {} }}", arms.join(", ")))
}

fn arm(
    g: &mut Generator,
    constructor: Constructor,
    body: impl FnOnce(&mut Generator) -> String,
) -> String {
    let (mut patterns, mut locals) = (Vec::new(), Vec::new());
    for field in constructor.fields {
        match g.rng.u32(..8) {
            0 if !g.is_later() => {}
            0 | 1 => patterns.push(format!("{}: _", field.name)),
            2..6 => {
                let name = &field.name;
                patterns.push(if g.is_later() { format!("{name}: {name}") } else { name.clone() });
                locals.push(Binding::new(field.name, field.ty));
            }
            _ => {
                let local = g.fresh("bound");
                patterns.push(format!("{}: {local}", field.name));
                locals.push(Binding::new(local, field.ty));
            }
        }
    }
    let body = g.with(locals, body);
    match patterns.join(", ").as_str() {
        "" => format!("{} => {body}", constructor.name),
        patterns if g.is_later() => format!("{}({patterns}) => {body}", constructor.name),
        patterns => format!("{} {{ {patterns} }} => {body}", constructor.name),
    }
}

/// A field of a record that is computed on the spot.
fn field_access(g: &mut Generator, ty: &Type) -> Option<String> {
    let mut found = Vec::new();
    for (id, union) in g.unions.iter().enumerate() {
        if let [record] = &union.constructors[..] {
            let fields = record.fields.iter().filter(|field| field.ty == *ty);
            found.extend(fields.map(|field| (id, field.name.clone())));
        }
    }
    let (union, field) = g.try_pick(&found)?;
    Some(format!("{}.{field}", g.operand(&Type::Union(union))))
}
