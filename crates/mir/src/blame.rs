//! Whose failure it is, where one declaration computes the values of several.
//!
//! Engines know nothing of this. They report the failure of the *leader*, whose body ran, and the
//! others fail as its dependents. The site then tells which of them is to be named.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::{Cause, DeclId, Failure, SiteId};

/// The sites that belong to another declaration than the one whose body holds them.
#[derive(Clone, Debug, Default)]
pub struct Blame {
    /// Ascending and disjoint.
    sites: Vec<(Range<usize>, DeclId)>,
    leaders: FxHashMap<DeclId, DeclId>,
}

impl Blame {
    /// Gives `member` the sites with these numbers, in the body of `leader`. They follow all that
    /// were given before.
    pub fn assign(&mut self, sites: Range<usize>, leader: DeclId, member: DeclId) {
        self.leaders.insert(member, leader);
        self.sites.push((sites, member));
    }

    /// The declaration whose body computes `decl`.
    pub fn leader(&self, decl: DeclId) -> DeclId {
        self.leaders.get(&decl).copied().unwrap_or(decl)
    }

    /// The declaration that `site`, in the body of `decl`, belongs to.
    pub fn owner(&self, site: SiteId, decl: DeclId) -> DeclId {
        let site = site.as_u32() as usize;
        let at = self.sites.partition_point(|share| share.0.end <= site);
        self.sites.get(at).filter(|share| share.0.contains(&site)).map_or(decl, |share| share.1)
    }

    /// The declaration to name for `failure`.
    pub fn culprit(&self, failure: &Failure) -> DeclId {
        match failure.cause {
            Cause::Dependency => failure.decl,
            Cause::Fault { site, .. } | Cause::Unmet { site, .. } => self.owner(site, failure.decl),
        }
    }
}
