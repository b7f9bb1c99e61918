//! Recurrence groups: one loop that computes an item of each member in every pass.
//!
//! Items made of scalars are handed on as values, so the usual group reads no memory. The first
//! position comes before the loop, since an `unfold` has another formula there.

use std::sync::Arc;

use gcl_graph::{DeclId, ExprId, ExprKind, Function, Group};
use gcl_mir::{Op, Value};

use crate::Layout;
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::{Parts, Place, parts, scalars};

struct Member {
    id: DeclId,
    formula: ExprId,
    layout: Arc<Layout>,
    place: Place,
}

impl Member {
    /// How many values its item is carried as.
    fn carried(&self) -> usize {
        let item = self.layout.axis().2;
        if item.has_arrays() { 0 } else { item.leaves.len() }
    }
}

impl Lowerer<'_> {
    /// One value for each member.
    pub fn group(&mut self, group: &Group) -> Result<Vec<Parts>> {
        let mut members = Vec::new();
        for &(id, formula) in &group.members {
            let layout = self.layout(formula)?;
            let place = self.place(&layout)?;
            self.decls[id] = self.read(&place, &layout);
            members.push(Member { id, formula, layout, place });
        }
        let size = members[0].layout.axis().1;
        let (zero, one, end) = (self.code.int(0), self.code.int(1), self.code.int(size));
        let first = self.group_pass(&members, None, zero)?;
        self.repeat((1, end), &first, |this, i, mut before| {
            let previous = this.code.unchecked(Op::ISub, &[i, one]);
            for member in members.iter().filter(|member| member.carried() > 0) {
                let (own, rest) = before.split_at(member.carried());
                this.group_items.insert((member.id, previous), parts(own));
                before = rest;
            }
            let after = this.group_pass(&members, Some(previous), i);
            members.iter().for_each(|member| _ = this.group_items.remove(&(member.id, previous)));
            after
        })?;
        for member in &members {
            self.on_behalf_of(member.id, |this| this.unit_guards(member.id))?;
        }
        Ok(members.iter().map(|member| self.decls[member.id].clone()).collect())
    }

    /// The item of the member `base` along `path`, if its group has that in hand.
    pub fn group_item(&self, base: ExprId, path: &[Value]) -> Option<&Parts> {
        let (&ExprKind::Decl(id), &[position]) = (&self.graph[base].kind, path) else {
            return None;
        };
        self.group_items.get(&(id, position))
    }

    /// Computes every member at `position`, and gives the values to carry.
    fn group_pass(
        &mut self,
        members: &[Member],
        previous: Option<Value>,
        position: Value,
    ) -> Result<Vec<Value>> {
        let mut carried = Vec::new();
        for member in members {
            let item =
                self.on_behalf_of(member.id, |this| this.member_item(member, previous, position))?;
            if member.carried() > 0 {
                carried.extend(scalars(&item));
                self.group_items.insert((member.id, position), item);
            }
        }
        members.iter().for_each(|member| _ = self.group_items.remove(&(member.id, position)));
        Ok(carried)
    }

    fn member_item(
        &mut self,
        member: &Member,
        previous: Option<Value>,
        position: Value,
    ) -> Result<Parts> {
        let (graph, (_, size, item)) = (self.graph, member.layout.axis());
        let expr = match (&graph[member.formula].kind, previous) {
            (&ExprKind::For { var, body }, _) => {
                self.locals[var] = parts(&[position]);
                body
            }
            (&ExprKind::Unfold { init, .. }, None) => init,
            (&ExprKind::Unfold { state: Some(state), prev, current, body, .. }, Some(previous)) => {
                self.locals[state] = match self.group_items.get(&(member.id, previous)) {
                    Some(carried) => carried.clone(),
                    None => {
                        let place = self.item_place(&member.place, size, previous);
                        self.read(&place, item)
                    }
                };
                self.locals[prev] = parts(&[previous]);
                self.locals[current] = parts(&[position]);
                body
            }
            _ => unreachable!("a member is a `for`, or an `unfold` with a state"),
        };
        let place = self.item_place(&member.place, size, position);
        // The loop is shared, but a failure is told as if this formula had one of its own.
        let end = self.code.int(size);
        let value = self.noting_expr(member.formula, |this| {
            this.noting_loop((position, end), |this| this.step(expr, item, &place))
        })?;
        self.check_item(&graph[member.id].bounds, &value, &member.layout, position)?;
        Ok(value)
    }

    /// Evaluates the scales of the dynamic units that the member `id` is shown in.
    fn unit_guards(&mut self, id: DeclId) -> Result<()> {
        let (graph, mut body) = (self.graph, self.graph[id].body);
        while let Some(ExprKind::Call { function: Function::Guarded, args }) =
            body.map(|body| &graph[body].kind)
        {
            self.value(args[1])?;
            body = Some(args[0]);
        }
        Ok(())
    }

    /// Notes that a failure of what `build` emits is one of the member `id`. In a call, any failure
    /// is the caller's.
    fn on_behalf_of<T>(&mut self, id: DeclId, build: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.code.program.sites.len();
        let built = build(self);
        if self.graph[id].owner.is_none() {
            self.member_sites.push((first..self.code.program.sites.len(), id));
        }
        built
    }
}
