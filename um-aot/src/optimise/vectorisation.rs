//! Makes a loop that copies or fills platters do most of its iterations with vector moves.
//!
//! Ahead of the loop goes a block that does as many iterations as are sure to pass the loop's test
//! and all its checks, and that advances the loop's variables by as many. The loop itself stays as it
//! is, and does the rest. So a failure comes at the same platter, after the same stores.

use super::induction::{Bound, Induction};
use super::loops::loops;
use crate::ir::Operand::{self, Const};
use crate::ir::{
    Array, Binary, Bulk, Check, Checked, Condition, Direction, Op, Place, Region, Terminator, Test,
    Value,
};
use crate::tuning::Tuning;

/// What a loop does, if that is nothing but to copy or fill.
struct Transfer {
    /// The address of the array that it stores to.
    array: Value,
    to: Place,
    direction: Direction,
    stored: Operand,
    /// Where that was loaded from, unless it is invariant.
    source: Option<Place>,
    bounds: Vec<Bound>,
}

pub(super) fn vectorise(region: &mut Region, tuning: &Tuning) {
    // Each loop has a preheader of its own, so the graph stays good for the others.
    let graph = region.graph();
    for view in loops(region, &graph, tuning) {
        Induction::of(region, &view).and_then(|induction| skip_ahead(induction, tuning));
    }
}

fn recognise(induction: &Induction) -> Option<Transfer> {
    let (region, view) = (&*induction.region, induction.view);
    let (mut store, mut load, mut bounds) = (None, None, Vec::new());
    for &id in view.blocks {
        view.always_runs(id).then_some(())?;
        for &value in &region[id].body {
            match region[value].op {
                // A rehearsal must count every step, so its `Charged` safepoint rules a loop out.
                Op::Guard(Check::Running, _) => {}
                Op::Guard(..) => bounds.push(induction.as_bound(id, value)?),
                Op::Load(place) if load.is_none() => load = Some((value, place)),
                Op::Store(place, stored) if store.is_none() => store = Some((place, stored)),
                op if op.is_arithmetic() => {}
                _ => return None,
            }
        }
    }
    let (to @ Place { array: Array::At(array), offset, .. }, stored) = store? else { return None };
    let direction = induction.direction(offset).filter(|_| induction.is_invariant(array.into()))?;
    let is_transfer = match load {
        None => induction.is_invariant(stored),
        Some((loaded, source)) => {
            let array = if let Array::At(array) = source.array { array.into() } else { Const(0) };
            stored == loaded.into()
                && induction.is_invariant(array)
                && induction.direction(source.offset) == Some(direction)
        }
    };
    let can_advance = |&parameter: &Value| {
        let next = induction.next(parameter);
        next.is_some_and(|next| induction.is_invariant(next) || induction.direction(next).is_some())
    };
    let source = load.map(|(_, source)| source);
    (is_transfer && region[view.header].parameters.iter().all(can_advance)).then_some(Transfer {
        array,
        to,
        direction,
        stored,
        source,
        bounds,
    })
}

fn skip_ahead(mut induction: Induction, tuning: &Tuning) -> Option<()> {
    let (view, transfer, test) = (induction.view, recognise(&induction)?, induction.test()?);
    let (finger, frequency) =
        (view.finger(induction.region), induction.region[view.preheader].frequency);
    let initial = induction.region.arguments(view.preheader).to_vec();
    let parameters = induction.region[view.header].parameters.clone();
    let [long, bulk, short, too_near, join] = [0.5, 0.5, 0.5, 0.0, 1.0]
        .map(|share| induction.region.add_block(share * frequency, finger));

    // Most loops are short, and should pay for no more than this test.
    let passes = induction.passes(test);
    let is_short = Condition::new(Test::Below, passes, Const(tuning.shortest_vector_loop));
    induction.block = long;
    let count = safe_count(&mut induction, &transfer, passes, tuning);
    let is_none = Condition::new(Test::Equal, count, Const(0));
    induction.block = bulk;
    move_platters(&mut induction, &transfer, count);
    let advanced =
        parameters.iter().map(|&parameter| advance(&mut induction, parameter, count)).collect();

    let region = induction.region;
    let joined = parameters.iter().map(|_| region.add_parameter(join, finger).into()).collect();
    region[view.preheader].end = Terminator::Branch(is_short, [short, long]);
    region[long].end = Terminator::Branch(is_none, [too_near, bulk]);
    region[short].end = Terminator::Jump(join, initial.clone());
    region[too_near].end = Terminator::Jump(join, initial);
    region[bulk].end = Terminator::Jump(join, advanced);
    region[join].end = Terminator::Jump(view.header, joined);
    Some(())
}

/// How many iterations can be done with whole vectors, and with no check failing.
fn safe_count(
    induction: &mut Induction,
    transfer: &Transfer,
    passes: Operand,
    tuning: &Tuning,
) -> Value {
    let most = Const(tuning.longest_vector_loop);
    let mut count = induction.if_below(passes, most, passes, most);
    for &bound in &transfer.bounds {
        let room = induction.room(bound);
        count = induction.if_below(room, count, room, count);
    }
    if let Some(from @ Place { array: Array::At(source), .. }) = transfer.source {
        // Within one array, no vector may load a platter that the same vector should have stored.
        let (from, to) = (first_offset(induction, from), first_offset(induction, transfer.to));
        let (behind, ahead) =
            if transfer.direction == Direction::Up { (from, to) } else { (to, from) };
        let lead = induction.binary(Binary::Subtract, ahead, behind);
        let within_one = induction.if_below(lead, Const(Bulk::WIDTH), Const(0), count);
        let [from, to] =
            [source, transfer.array].map(|address| match induction.region[address].op {
                Op::Address(position) => position,
                op => unreachable!("{op} is no address"),
            });
        count = induction.select(Condition::new(Test::Equal, from, to), within_one, count);
    }
    induction.append(Op::Binary(Binary::And, count, Const(!(Bulk::WIDTH - 1))))
}

fn move_platters(induction: &mut Induction, transfer: &Transfer, count: Value) {
    let offset = first_offset(induction, transfer.to);
    let offset = induction.region.value_of(offset);
    let bulk = Bulk { array: transfer.array, offset, count, direction: transfer.direction };
    let op = match transfer.source {
        Some(source) => Op::Copy(bulk, Place::new(source.array, first_offset(induction, source))),
        None => Op::Fill(bulk, transfer.stored),
    };
    let moved = induction.append(op);
    induction.region[moved].checked = Checked::In(induction.block);
}

fn first_offset(induction: &mut Induction, place: Place) -> Operand {
    let anchor = induction.first(place.offset);
    induction.binary(Binary::Add, anchor, Const(place.displacement as u32))
}

/// What a parameter of the header is after `count` iterations, which are at least one.
fn advance(induction: &mut Induction, parameter: Value, count: Value) -> Operand {
    let next = induction.next(parameter).expect("the back edges agree");
    let Some(direction) = induction.direction(next) else { return next };
    let after_one = induction.first(next);
    let further = induction.binary(Binary::Add, count.into(), Const(u32::MAX));
    let operator = if direction == Direction::Up { Binary::Add } else { Binary::Subtract };
    induction.binary(operator, after_one, further)
}
