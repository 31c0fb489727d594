//! Checks a frame once for all its slots.
//!
//! A *frame* is a run of platters at a base plus constants, such as a procedure's variables beside the
//! stack pointer. The first access to it gets an ordinary bounds check, and its offset becomes the
//! frame's *anchor*. Each later access widens that check, and is addressed from the anchor. One more
//! guard does the same for the test that stores to array 0 miss all code.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{BailOut, Lifter};
use crate::ir::{Array, BlockId, Check, Checked, Op, Operand, Place, Span, Value};

/// No frame has more platters than this. A slot beyond starts another.
const WIDEST_FRAME: u64 = 64;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// What the anchor adds to the base.
    constant: u32,
    /// Where its guards are.
    block: BlockId,
    bounds: Value,
    watch: Option<Value>,
}

/// By the length of their array, and their base.
pub(super) type Frames = FxHashMap<(Operand, Value), SmallVec<[Frame; 1]>>;

impl Lifter<'_> {
    /// Goes on only if `offset` is below `length`, which is that of `array`.
    pub(super) fn check_slot(
        &mut self,
        array: Array,
        offset: Operand,
        length: Operand,
    ) -> Result<(Place, Checked), BailOut> {
        let (base, constant) = self.builder.region.split(offset);
        let base = base.filter(|_| self.map.tuning().frames);
        if let Some(found) = base.and_then(|base| self.join_frame(array, length, base, constant)) {
            return Ok(found);
        }
        let first_new = Value(self.builder.region.nodes.len() as u32);
        let checked = self.require_within(offset, length)?;
        if let (Some(base), Checked::By(bounds)) = (base, checked)
            && bounds >= first_new
            && self.bounds_of(bounds) == Some(Span::at(offset, 0))
        {
            let frame = Frame { constant, block: self.builder.current, bounds, watch: None };
            self.frames.entry((length, base)).or_default().push(frame);
        }
        Ok((Place::new(array, offset), checked))
    }

    fn bounds_of(&self, guard: Value) -> Option<Span> {
        let Op::Guard(check, _) = self.builder.region[guard].op else { return None };
        check.as_bounds().map(|(span, _)| span)
    }

    /// Finds a frame that has the slot, or that can be widened to take it in.
    fn join_frame(
        &mut self,
        array: Array,
        length: Operand,
        base: Value,
        constant: u32,
    ) -> Option<(Place, Checked)> {
        let frames = self.frames.get(&(length, base))?.iter().rev();
        let near = frames.filter(|frame| self.builder.is_in_scope(frame.block)).map(|&frame| {
            let span = self.bounds_of(frame.bounds).expect("a frame has a bounds check");
            (frame, span, constant.wrapping_sub(frame.constant) as i32)
        });
        let mut near = near.filter(|(_, span, at)| span.including(*at).width() <= WIDEST_FRAME);
        let (frame, span, displacement) =
            near.clone().find(|(_, span, at)| span.contains(*at)).or_else(|| near.next())?;
        if !span.contains(displacement) {
            self.may_widen(frame, array, base).then_some(())?;
            self.replace_check(frame.bounds, Check::Within(span.including(displacement), length));
            self.has_stack |= array == Array::Program;
        }
        Some((Place { array, offset: span.anchor, displacement }, Checked::By(frame.bounds)))
    }

    /// An access after a branch may never happen, so checking it before the branch is a guess. It is a
    /// good one for a stack, though not past a return, as another caller has another frame.
    fn may_widen(&mut self, frame: Frame, array: Array, base: Value) -> bool {
        let is_stack = match self.builder.region[base].op {
            Op::Entry(_) => true,
            _ => array == Array::Program,
        };
        frame.block == self.builder.current
            || (is_stack && frame.bounds >= self.state.since_return && self.builder.region.guess())
    }

    /// Has the frame of `place`, a slot of array 0, vouch that the slot is not code, if it can.
    pub(super) fn watch_frame(&mut self, place: Place, checked: Checked) -> Option<()> {
        let (length, base) =
            (self.builder.program_length().into(), self.builder.region.split(place.offset).0?);
        let frames = self.frames.get(&(length, base))?;
        let index = frames.iter().position(|frame| Checked::By(frame.bounds) == checked)?;
        let frame = frames[index];
        let watched = frame.watch.map(|watch| match self.builder.region[watch].op {
            Op::Guard(Check::Unwatched(span), _) => span,
            op => unreachable!("{op} watches no frame"),
        });
        if watched.is_some_and(|span| span.contains(place.displacement)) {
            return Some(());
        }
        self.may_widen(frame, Array::Program, base).then_some(())?;
        let span = watched.unwrap_or(Span::at(place.offset, place.displacement));
        let check = Check::Unwatched(span.including(place.displacement));
        if let Some(watch) = frame.watch {
            self.replace_check(watch, check);
            return Some(());
        }
        let region = &mut self.builder.region;
        let watch = region.guard_like(frame.bounds, check);
        region[watch].checked = checked;
        let body = &mut region[frame.block].body;
        let after = body.iter().rposition(|&value| value == frame.bounds).expect("it is there");
        body.insert(after + 1, watch);
        self.frames.get_mut(&(length, base))?[index].watch = Some(watch);
        Some(())
    }

    pub(super) fn replace_check(&mut self, guard: Value, check: Check) {
        if let Op::Guard(earlier, _) = &mut self.builder.region[guard].op {
            *earlier = check;
        }
    }
}
