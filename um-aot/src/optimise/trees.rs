//! Trees of branches whose blocks could all run, whichever way is taken, and how they become selections.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::ir::{Array, BlockId, Checked, Condition, Node, Op, Operand, Region, Slot};
use crate::ir::{Terminator, Value};

/// Where one way through a tree ends.
pub(super) struct Leaf {
    /// The join that it jumps to, or else its own block, which is then no part of the tree.
    pub(super) destination: BlockId,
    pub(super) arguments: Vec<Operand>,
    pub(super) frequency: f32,
    stores: Vec<(Slot, Node)>,
}

enum Shape {
    Leaf(usize),
    Fork(Condition, Box<[Shape; 2]>),
}

pub(super) struct Tree {
    /// The block that ends in its first branch.
    pub(super) root: BlockId,
    shape: Shape,
    pub(super) leaves: Vec<Leaf>,
    /// Its other blocks, and what they compute.
    blocks: Vec<BlockId>,
    pub(super) operations: Vec<Value>,
    /// The selections that have been made, by their operation.
    selections: FxHashMap<Op, Value>,
}

impl Tree {
    /// The tree below `root` that is at most `depth` branches deep.
    pub(super) fn read(region: &Region, root: BlockId, depth: u32) -> Option<Tree> {
        let Terminator::Branch(condition, ways) = region[root].end else { return None };
        let (leaves, blocks, operations, selections) = Default::default();
        let mut tree = Tree { root, shape: Shape::Leaf(0), leaves, blocks, operations, selections };
        let ways = ways.map(|way| tree.read_way(region, way, depth - 1));
        tree.shape = Shape::Fork(condition, Box::new(ways));
        Some(tree)
    }

    fn read_way(&mut self, region: &Region, id: BlockId, depth: u32) -> Shape {
        let frequency = region[id].frequency;
        let mut leaf =
            Leaf { destination: id, arguments: Vec::new(), frequency, stores: Vec::new() };
        match (speculable(region, id), &region[id].end) {
            (Some(body), &Terminator::Branch(condition, ways))
                if depth > 0 && body.stores.is_empty() =>
            {
                self.blocks.push(id);
                self.operations.extend(body.operations);
                let ways = ways.map(|way| self.read_way(region, way, depth - 1));
                return Shape::Fork(condition, Box::new(ways));
            }
            (Some(body), Terminator::Jump(join, arguments)) => {
                self.blocks.push(id);
                self.operations.extend(body.operations);
                (leaf.destination, leaf.arguments, leaf.stores) =
                    (*join, arguments.clone(), body.stores);
            }
            _ => {}
        }
        self.leaves.push(leaf);
        Shape::Leaf(self.leaves.len() - 1)
    }

    /// Each one once.
    pub(super) fn destinations(&self) -> Vec<BlockId> {
        let mut all: Vec<BlockId> = self.leaves.iter().map(|leaf| leaf.destination).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// A store to each slot that some way stores to. `None` if two may be the same platter.
    pub(super) fn stores(&self) -> Option<Vec<(Slot, Node)>> {
        let mut all: Vec<_> = self.leaves.iter().flat_map(|leaf| leaf.stores.clone()).collect();
        all.sort_by_key(|&(slot, _)| slot);
        all.dedup_by_key(|&mut (slot, _)| slot);
        all.iter().all(|(slot, _)| slot.shares_frame(all[0].0)).then_some(all)
    }

    /// The operand that is what `pick` gives for the way taken. `None` stands for any value. The selections
    /// that this takes are in no block until the tree is flattened.
    pub(super) fn select(
        &mut self,
        region: &mut Region,
        pick: impl Fn(&Leaf) -> Option<Operand>,
    ) -> Operand {
        let picked: Vec<_> = self.leaves.iter().map(pick).collect();
        let finger = region[self.root].end_finger;
        let mut make = |op| {
            *self.selections.entry(op).or_insert_with(|| {
                self.operations.push(region.define(op, finger));
                self.operations[self.operations.len() - 1]
            })
        };
        self.shape.select(&picked, &mut make).expect("some way gives a value")
    }

    /// Whether `operand` is one of its selections.
    pub(super) fn has_made(&self, operand: Operand) -> bool {
        self.selections.values().any(|&selection| operand == selection.into())
    }

    /// What `destination` gets for each of its parameters.
    pub(super) fn arguments(&mut self, region: &mut Region, destination: BlockId) -> Vec<Operand> {
        let count = region[destination].parameters.len();
        let argument = |index: usize| {
            let pick =
                |leaf: &Leaf| (leaf.destination == destination).then(|| leaf.arguments[index]);
            self.select(region, pick)
        };
        (0..count).map(argument).collect()
    }
}

impl Shape {
    fn select(
        &self,
        picked: &[Option<Operand>],
        make: &mut impl FnMut(Op) -> Value,
    ) -> Option<Operand> {
        match self {
            Shape::Leaf(index) => picked[*index],
            Shape::Fork(condition, ways) => {
                match ways.each_ref().map(|way| way.select(picked, make)) {
                    [Some(yes), Some(no)] if yes != no => {
                        Some(make(Op::Select(*condition, yes, no)).into())
                    }
                    [yes, no] => yes.or(no),
                }
            }
        }
    }
}

#[derive(Default)]
struct Body {
    operations: Vec<Value>,
    /// The last to each slot.
    stores: Vec<(Slot, Node)>,
}

/// `None` unless the block has nothing but arithmetic, and accesses to array 0 that were checked before it.
fn speculable(region: &Region, id: BlockId) -> Option<Body> {
    let mut body = Body::default();
    for &value in &region[id].body {
        let node = region[value];
        let is_safe = |array| array == Array::Program && !matches!(node.checked, Checked::In(_));
        let is_stored =
            |slot| body.stores.iter().any(|(_, store)| region.may_write(store.op, slot));
        match node.op {
            Op::Store(place, _) if is_safe(place.array) => {
                let slot = region.slot(place);
                body.stores.retain(|&(other, _)| other != slot);
                body.stores.push((slot, node));
            }
            Op::Load(place) if is_safe(place.array) && !is_stored(region.slot(place)) => {
                body.operations.push(value);
            }
            op if op.is_speculable() => body.operations.push(value),
            _ => return None,
        }
    }
    Some(body)
}

/// Flattens trees, and keeps track of the blocks that this merges.
pub(super) struct Flattener {
    ways_in: PrimaryMap<BlockId, usize>,
}

impl Flattener {
    pub(super) fn new(graph: &Graph<BlockId>) -> Flattener {
        Flattener { ways_in: graph.predecessors.values().map(|list| list.len()).collect() }
    }

    /// Whether nothing but `tree` leads to `join`.
    pub(super) fn owns(&self, tree: &Tree, join: BlockId) -> bool {
        self.ways_in[join] == tree.leaves.iter().filter(|leaf| leaf.destination == join).count()
    }

    /// Replaces a tree that has one destination by a jump there, with `arguments`.
    pub(super) fn merge_ways(
        &mut self,
        region: &mut Region,
        mut tree: Tree,
        arguments: Vec<Operand>,
    ) {
        let (root, join) = (tree.root, tree.leaves[0].destination);
        let mut stores = Vec::new();
        for (slot, store) in tree.stores().expect("its stores are apart") {
            let Op::Store(place, _) = store.op else { unreachable!() };
            let unchanged = region.define_checked(Op::Load(place), store.finger, store.checked);
            tree.operations.push(unchanged);
            let stored = tree.select(region, |leaf| {
                let own = leaf.stores.iter().find(|(other, _)| *other == slot);
                match own.map(|(_, store)| store.op) {
                    Some(Op::Store(_, stored)) => Some(stored),
                    _ => Some(unchanged.into()),
                }
            });
            stores.push(region.define_checked(
                Op::Store(place, stored),
                store.finger,
                store.checked,
            ));
        }
        tree.operations.extend(stores);
        self.dissolve(region, &tree);
        self.ways_in[join] += 1;
        region[root].end = Terminator::Jump(join, arguments);
        if self.ways_in[join] == 1 {
            absorb(region, root, join);
        }
    }

    /// Replaces a tree that has two destinations and no stores by one branch.
    pub(super) fn merge_branches(
        &mut self,
        region: &mut Region,
        mut tree: Tree,
        condition: Condition,
    ) {
        let (root, destinations) = (tree.root, tree.destinations());
        let ways = [destinations[0], destinations[1]].map(|destination| {
            let arguments = tree.arguments(region, destination);
            if self.owns(&tree, destination) {
                return (destination, arguments);
            }
            let own = tree.leaves.iter().filter(|leaf| leaf.destination == destination);
            let way =
                region.add_block(own.map(|leaf| leaf.frequency).sum(), region[root].end_finger);
            region[way].end = Terminator::Jump(destination, arguments);
            self.ways_in.push(1);
            (way, Vec::new())
        });
        self.dissolve(region, &tree);
        destinations.iter().for_each(|&destination| self.ways_in[destination] += 1);
        region[root].end = Terminator::Branch(condition, [ways[0].0, ways[1].0]);
        ways.into_iter().for_each(|(way, arguments)| bind_parameters(region, way, arguments));
        let moved: Vec<_> =
            tree.blocks.iter().map(|&id| (Checked::In(id), Checked::In(root))).collect();
        region.replace_checks(&moved);
    }

    /// Moves the tree's operations to its root, and removes its other blocks.
    fn dissolve(&mut self, region: &mut Region, tree: &Tree) {
        region[tree.root].body.extend(&tree.operations);
        for &id in &tree.blocks {
            (region[id].body, region[id].end) = (Vec::new(), Terminator::Unreachable);
        }
        tree.leaves.iter().for_each(|leaf| self.ways_in[leaf.destination] -= 1);
    }
}

/// For a block that now has one way in.
fn bind_parameters(region: &mut Region, id: BlockId, arguments: Vec<Operand>) {
    let parameters = std::mem::take(&mut region[id].parameters);
    let arguments = arguments.into_iter().map(|argument| region.value_of(argument));
    let replacements: Vec<_> = parameters.into_iter().zip(arguments).collect();
    region.replace_uses(&replacements);
}

/// Makes `next` part of `id`, which alone jumps to it.
fn absorb(region: &mut Region, id: BlockId, next: BlockId) {
    bind_parameters(region, next, region.arguments(id).to_vec());
    region.replace_checks(&[(Checked::In(next), Checked::In(id))]);
    let body = std::mem::take(&mut region[next].body);
    region[id].body.extend(body);
    region[id].end = std::mem::replace(&mut region[next].end, Terminator::Unreachable);
    region[id].end_finger = region[next].end_finger;
}
