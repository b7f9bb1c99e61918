//! A layered layout of an acyclic graph: every edge runs from one column to the next, through
//! waypoints where it skips some, and rows are ordered to avoid crossings.

/// The room that a node and a waypoint take in their column.
const NODE_ROOM: f64 = 30.0;
const WAYPOINT_ROOM: f64 = 9.0;
const SWEEPS: usize = 12;

/// The nodes keep their numbers, and the waypoints follow them.
pub struct Layout {
    pub column: Vec<usize>,
    /// The centre of each node and waypoint, from the top.
    pub y: Vec<f64>,
    /// For each edge, its source, its waypoints and its target.
    pub routes: Vec<Vec<usize>>,
    pub height: f64,
}

/// Lays out `count` nodes with `edges` from a dependency to its user.
pub fn layout(count: usize, edges: &[(usize, usize)]) -> Layout {
    let mut column = columns(count, edges);
    let mut links = vec![[Vec::new(), Vec::new()]; count];
    let mut routes = Vec::new();
    // The edges of one source share their waypoints, so that a much used value makes one trunk.
    let mut trunks: Vec<_> = (0..count).map(|node| vec![node]).collect();
    for &(from, to) in edges {
        let span = column[to].saturating_sub(column[from]).max(1);
        let trunk = &mut trunks[from];
        while trunk.len() < span {
            let (last, waypoint) = (trunk[trunk.len() - 1], column.len());
            column.push(column[last] + 1);
            links.push([vec![last], Vec::new()]);
            links[last][1].push(waypoint);
            trunk.push(waypoint);
        }
        links[trunk[span - 1]][1].push(to);
        links[to][0].push(trunk[span - 1]);
        routes.push([&trunk[..span], &[to]].concat());
    }

    let mut rows = vec![Vec::new(); column.iter().max().map_or(0, |last| last + 1)];
    column.iter().enumerate().for_each(|(item, &at)| rows[at].push(item));
    let room = |item: usize| if item < count { NODE_ROOM } else { WAYPOINT_ROOM };
    let mut y = vec![0.0; column.len()];
    for sweep in 0..=SWEEPS {
        let side = sweep % 2;
        for step in 0..rows.len() {
            let at = if side == 0 { step } else { rows.len() - 1 - step };
            let wish = |&item: &usize| match &links[item][side][..] {
                [] => (item, y[item]),
                near => (
                    item,
                    near.iter().map(|&neighbour| y[neighbour]).sum::<f64>() / near.len() as f64,
                ),
            };
            let mut wishes: Vec<_> = rows[at].iter().map(wish).collect();
            wishes.sort_by(|a, b| a.1.total_cmp(&b.1));
            rows[at] = wishes.iter().map(|wish| wish.0).collect();
            spread(&wishes, room, &mut y);
        }
    }
    let top = y.iter().copied().fold(f64::INFINITY, f64::min) - NODE_ROOM / 2.0;
    y.iter_mut().for_each(|y| *y -= top);
    let height = y.iter().copied().fold(0.0, f64::max) + NODE_ROOM / 2.0;
    Layout { column, y, routes, height }
}

/// Each node follows its last dependency, and one without any stands just before its first user.
fn columns(count: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let mut column = vec![0; count];
    for _ in 0..count {
        for &(from, to) in edges {
            column[to] = column[to].max(column[from] + 1).min(count);
        }
    }
    for node in (0..count).filter(|&node| edges.iter().all(|edge| edge.1 != node)) {
        let users = edges.iter().filter(|edge| edge.0 == node).map(|edge| column[edge.1]);
        column[node] = users.min().map_or(0, |first| first - 1);
    }
    column
}

/// Puts the items, in order and without overlap, as near to their wishes as can be. Neighbours that
/// collide move as one block.
fn spread(wishes: &[(usize, f64)], room: impl Fn(usize) -> f64, y: &mut [f64]) {
    let (mut blocks, mut used) = (Vec::<(f64, usize)>::new(), 0.0);
    for &(item, wish) in wishes {
        y[item] = used + room(item) / 2.0;
        used += room(item);
        let mut block = (wish - y[item], 1);
        while let Some((shift, size)) = blocks.pop_if(|last| last.0 > block.0) {
            let total = shift * size as f64 + block.0 * block.1 as f64;
            block = (total / (size + block.1) as f64, size + block.1);
        }
        blocks.push(block);
    }
    let shifts = blocks.iter().flat_map(|&(shift, size)| std::iter::repeat_n(shift, size));
    wishes.iter().zip(shifts).for_each(|(wish, shift)| y[wish.0] += shift);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_run_forward_and_nodes_do_not_overlap() {
        let edges = [(4, 0), (3, 4), (2, 4), (1, 4), (3, 0), (5, 0)];
        let layout = layout(7, &edges);
        assert_eq!(layout.column[..7], [2, 0, 0, 0, 1, 1, 0]);
        for step in layout.routes.iter().flat_map(|route| route.windows(2)) {
            assert_eq!(layout.column[step[0]] + 1, layout.column[step[1]]);
        }
        for (a, b) in (0..7).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let apart = (layout.y[a] - layout.y[b]).abs() > NODE_ROOM - 1e-9;
            assert!(apart || layout.column[a] != layout.column[b]);
        }
    }
}
