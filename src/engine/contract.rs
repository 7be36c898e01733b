//! The graph of a finished partition. Unlike the clusters of a level, its communities are few and large.

use super::context::{Buffers, Context, Level};
use crate::kernel::{Coarse, Labelled, NO_LABEL, Portable, Span, Sum, Weight};
use crate::parallel::{Disjoint, Groups, atomic, exclusive_sums, first_run_from, positions_where};

/// The graph of the `communities` of the input, which `labels` numbers largest first.
pub(super) fn contract<W: Weight>(
    context: &Context<W::Sum>,
    input: &Level<W>,
    labels: &mut [u32],
    communities: usize,
) -> Coarse<W::Sum> {
    let (team, buffers, task) = (context.team, &context.buffers, context.grain.task);
    let labelled = Labelled { rows: input.rows, labels: atomic(labels), communities };
    let lists = labelled.links(team, context.vectors, 16 * task);
    let mut offsets: Vec<usize> = lists.iter().map(Vec::len).collect();
    let mut links = team.buffer(exclusive_sums(&mut offsets));
    let parts = Disjoint::new(&mut links);
    team.each(lists.len(), |index, _| {
        // SAFETY: the prefix sums give each list its own part.
        unsafe { parts.part(offsets[index]..offsets[index] + lists[index].len()) }.copy_from_slice(&lists[index])
    });
    drop(lists);

    // Item `2 i + end` is link `i` as seen from that end. A last item for each community ends its row.
    let source =
        |item: usize| links.get(item / 2).map_or_else(|| (item - 2 * links.len()) as u32, |link| link.ends[item % 2]);
    let Groups { members, heads } = Groups::by_key(team, 2 * links.len() + communities, communities, source);
    let starts = positions_where(team, &heads);
    let cut = |index: usize| first_run_from(&starts, index * task);
    let (graph, ()) = Coarse::build(team, communities, (members.len(), context.volume), |writer| {
        team.each(members.len().div_ceil(task), |index, worker| {
            let Buffers { tally, merged, nodes: targets, values: weights, .. } = &mut *buffers.get(worker);
            merged.clear();
            let row = |community: usize| {
                targets.clear();
                weights.clear();
                for &item in &members[starts[community] as usize..starts[community + 1] as usize - 1] {
                    let link = links[item as usize / 2];
                    targets.push(link.ends[1 - item as usize % 2]);
                    weights.push(W::Sum::cut(link.weight));
                }
                let (arcs, before) = (Span::<W::Sum>::new(targets, weights), merged.len());
                tally.merge(Portable, arcs, NO_LABEL, W::Sum::ZERO, communities, merged);
                (merged.len() - before) as u32
            };
            let degrees: Vec<u32> = (cut(index)..cut(index + 1)).map(row).collect();
            // SAFETY: each community belongs to one task.
            unsafe { writer.add(cut(index), &degrees, merged.span()) };
        })
    });
    graph
}
