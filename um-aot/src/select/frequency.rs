//! Branch probabilities, from the profile or by rule of thumb, and the frequencies that follow.

use cranelift_entity::PrimaryMap;
use smallvec::SmallVec;

use super::{InstanceId, Instances, Link};
use crate::discover::{Block, CodeMap, Ending};
use crate::graph::{Graph, table};

/// With fewer runs of a jump than this, rules of thumb stand in for the profile.
const WELL_SAMPLED: u64 = 8;
/// No way of a branch is less likely than this, as the profile's input was not the real one.
pub(super) const LEAST_PROBABILITY: f32 = 0.005;
/// By rule of thumb, the weight of a branch backwards.
const BACKWARD_WEIGHT: f32 = 4.0;
/// A branch counts as backward if it goes back by at most this many platters.
const BACKWARD_REACH: u32 = 512;
/// The weight of a branch to the next instruction.
const ADJACENT_WEIGHT: f32 = 1.5;
/// The weight of a branch to a Halt, or to code that is not translated.
const STOPPING_WEIGHT: f32 = 0.1;
/// The weight of a branch out of a loop.
const LOOP_EXIT_WEIGHT: f32 = 0.1;
/// No loop is expected to have more iterations than this.
const MOST_ITERATIONS: f32 = 100.0;

/// The ways out of `block`, none of them yet inside the region.
pub(super) fn links(map: &CodeMap, block: &Block) -> SmallVec<[Link; 2]> {
    let sampled = block.jumps >= WELL_SAMPLED;
    let links = block.successors.iter().map(|next| {
        let stops = || map.block_at(next.target).is_none_or(|id| map[id].ending == Ending::Stop);
        let probability = match block.ending {
            _ if sampled => (next.count as f32 / block.jumps as f32).max(LEAST_PROBABILITY),
            Ending::Direct if stops() => STOPPING_WEIGHT,
            Ending::Direct if next.target == block.end() => ADJACENT_WEIGHT,
            Ending::Direct if block.start.0.wrapping_sub(next.target.0) <= BACKWARD_REACH => {
                BACKWARD_WEIGHT
            }
            _ => 1.0,
        };
        Link { target: next.target, instance: None, probability }
    });
    let mut links: SmallVec<_> = links.collect();
    if !sampled {
        normalise(&mut links);
    }
    links
}

fn normalise(links: &mut [Link]) {
    let total: f32 = links.iter().map(|link| link.probability).sum();
    links.iter_mut().for_each(|link| link.probability /= total);
    links.sort_by(|a, b| b.probability.total_cmp(&a.probability));
}

pub(super) fn favour_staying_in_loops(
    map: &CodeMap,
    graph: &Graph<InstanceId>,
    instances: &mut Instances,
) {
    for &index in &graph.order {
        let instance = &mut instances[index];
        let Some(around) = graph.loop_of(index).map(|around| &graph.loops[around]) else {
            continue;
        };
        if map[instance.block].jumps < WELL_SAMPLED && map[instance.block].ending == Ending::Direct
        {
            let stays =
                |link: &Link| link.instance.is_some_and(|next| graph.contains(around, next));
            if !instance.links.iter().all(stays) {
                for link in &mut instance.links {
                    link.probability = if stays(link) { 1.0 } else { LOOP_EXIT_WEIGHT };
                }
                normalise(&mut instance.links);
            }
        }
    }
}

/// Works out the iterations of each loop from the inside out, and then each instance's frequency.
pub(super) fn estimate(graph: &Graph<InstanceId>, instances: &mut Instances) {
    let mut iterations = table(1.0, instances);
    for cycle in graph.loops.values() {
        let coming_back = spread(graph, graph.nodes_of(cycle), &iterations, instances);
        iterations[cycle.header] = 1.0 / (1.0 - coming_back).max(1.0 / MOST_ITERATIONS);
    }
    spread(graph, &graph.order, &iterations, instances);
}

/// Sets the frequencies of `part` for one arrival at its first instance, and says how much returns there.
fn spread(
    graph: &Graph<InstanceId>,
    part: &[InstanceId],
    iterations: &PrimaryMap<InstanceId, f32>,
    instances: &mut Instances,
) -> f32 {
    part.iter().for_each(|&index| instances[index].frequency = 0.0);
    instances[part[0]].frequency = 1.0;
    let mut coming_back = 0.0;
    for &index in part {
        let frequency = instances[index].frequency * iterations[index];
        instances[index].frequency = frequency;
        for link in instances[index].links.clone() {
            match link.instance {
                Some(next) if next == part[0] => coming_back += frequency * link.probability,
                Some(next) if graph.rank(next) > graph.rank(index) => {
                    instances[next].frequency += frequency * link.probability;
                }
                _ => {}
            }
        }
    }
    coming_back
}
