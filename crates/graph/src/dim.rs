//! Dimensions: products of base dimensions with rational exponents.
//!
//! A [`Dim`] is always canonical (sorted by base, no zero exponent), so equal dimensions are equal
//! values. Arithmetic is checked: an exponent that leaves 32 bits gives `None`.

use cranelift_entity::{PrimaryMap, entity_impl};
use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedMul, One, Signed, Zero};
use rustc_hash::FxHashMap;

/// The exponent of one base dimension.
pub type Exponent = Ratio<i32>;

/// A base dimension. Identity follows the declaration, never the name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BaseId(u32);
entity_impl!(BaseId);

/// An interned dimension: ids are equal exactly when the dimensions are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DimId(u32);
entity_impl!(DimId);

impl DimId {
    /// `Dimensionless`.
    pub const ONE: DimId = DimId(0);
}

/// A dimension in canonical form.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dim(Vec<(BaseId, Exponent)>);

impl Dim {
    /// The base dimensions with a nonzero exponent.
    pub fn factors(&self) -> &[(BaseId, Exponent)] {
        &self.0
    }
}

#[derive(Clone, Debug)]
struct Base {
    name: String,
    symbol: Option<String>,
    prelude: bool,
}

/// Every dimension of a program.
#[derive(Clone, Debug)]
pub struct Dims {
    bases: PrimaryMap<BaseId, Base>,
    dims: PrimaryMap<DimId, Dim>,
    ids: FxHashMap<Dim, DimId>,
    names: FxHashMap<DimId, String>,
}

impl Default for Dims {
    fn default() -> Self {
        let mut dims = Dims {
            bases: PrimaryMap::new(),
            dims: PrimaryMap::new(),
            ids: FxHashMap::default(),
            names: FxHashMap::default(),
        };
        let one = dims.intern(Dim::default());
        dims.suggest_name(one, "Dimensionless");
        dims
    }
}

impl Dims {
    /// The canonical form of `dim`.
    pub fn get(&self, dim: DimId) -> &Dim {
        &self.dims[dim]
    }

    /// The SI unit of `dim` in base symbols, such as `m^2*kg/s^3`; empty for `Dimensionless`.
    pub fn si_label(&self, dim: DimId) -> String {
        let symbol = |base: &Base| base.symbol.clone().unwrap_or_else(|| base.name.clone());
        self.spell(dim, symbol, ["*", "/"], |exponent| format!("^{exponent}"))
    }

    /// `dim` in base dimensions, such as `Length / Time^2`.
    pub fn in_bases(&self, dim: DimId) -> String {
        if dim == DimId::ONE {
            return "Dimensionless".to_owned();
        }
        let power = |e: Exponent| if e.is_integer() { format!("^{e}") } else { format!("^({e})") };
        self.spell(dim, |base| base.name.clone(), [" * ", " / "], power)
    }

    /// The first name declared for `dim`, or else its spelling in base dimensions.
    pub fn name(&self, dim: DimId) -> String {
        self.names.get(&dim).cloned().unwrap_or_else(|| self.in_bases(dim))
    }

    fn spell(
        &self,
        dim: DimId,
        word: impl Fn(&Base) -> String,
        [times, over]: [&str; 2],
        power: impl Fn(Exponent) -> String,
    ) -> String {
        let mut factors: Vec<_> =
            self.dims[dim].0.iter().map(|&(b, e)| (&self.bases[b], e)).collect();
        factors.sort_by_key(|(base, e)| (e.is_negative(), !base.prelude, &base.name));
        let mut text = String::new();
        for (position, (base, mut exponent)) in factors.into_iter().enumerate() {
            if position > 0 {
                text += if exponent.is_negative() { over } else { times };
                exponent = exponent.abs();
            }
            text += &word(base);
            if !exponent.is_one() {
                text += &power(exponent);
            }
        }
        text
    }

    pub fn add_base(&mut self, name: &str) -> DimId {
        let base = self.bases.push(Base { name: name.to_owned(), symbol: None, prelude: false });
        let dim = self.intern(Dim(vec![(base, Exponent::one())]));
        self.suggest_name(dim, name);
        dim
    }

    /// Marks the bases added so far as the prelude's, which labels list before all others.
    pub fn seal_prelude(&mut self) {
        self.bases.values_mut().for_each(|base| base.prelude = true);
    }

    /// Makes `symbol` the SI symbol of `dim`, if that is a base dimension without one.
    pub fn suggest_symbol(&mut self, dim: DimId, symbol: &str) {
        if let [(base, exponent)] = self.dims[dim].0[..]
            && exponent.is_one()
        {
            self.bases[base].symbol.get_or_insert_with(|| symbol.to_owned());
        }
    }

    pub fn suggest_name(&mut self, dim: DimId, name: &str) {
        self.names.entry(dim).or_insert_with(|| name.to_owned());
    }

    /// `left * right ^ power`.
    pub fn combine(&mut self, left: DimId, right: DimId, power: Exponent) -> Option<DimId> {
        if right == DimId::ONE {
            return Some(left);
        }
        let mut factors = self.dims[left].0.clone();
        for &(base, exponent) in &self.dims[right].0 {
            let exponent = exponent.checked_mul(&power)?;
            match factors.binary_search_by_key(&base, |factor| factor.0) {
                Ok(at) => factors[at].1 = factors[at].1.checked_add(&exponent)?,
                Err(at) => factors.insert(at, (base, exponent)),
            }
        }
        // The one numerator that cannot be negated counts as an overflow too.
        if factors.iter().any(|factor| *factor.1.numer() == i32::MIN) {
            return None;
        }
        factors.retain(|factor| !factor.1.is_zero());
        Some(self.intern(Dim(factors)))
    }

    fn intern(&mut self, dim: Dim) -> DimId {
        *self.ids.entry(dim).or_insert_with_key(|dim| self.dims.push(dim.clone()))
    }
}
