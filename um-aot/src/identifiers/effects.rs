//! What each instruction does to the facts about the registers, and which of its operands would
//! show that the program depends on its identifiers. A value's *sites* are the Allocations that it
//! may come from.

use rustc_hash::{FxHashMap, FxHashSet};
use um_isa::{Instruction, Reg};

use super::facts::{Fact, Source, State};
use super::term::{Term, Variable};
use super::unused::is_unused;
use super::{Dependence, Verdict};
use crate::registers::Constants;

/// An array and an offset. `None` is array 0, or an offset that is not known.
type Place = (Option<u32>, Option<u32>);

/// Where control goes after an instruction.
pub(super) enum Next {
    Following,
    Jump(Fact),
    Nowhere,
}

#[derive(Default)]
pub(super) struct Effects<'a> {
    image: &'a [u32],
    /// The sites of the identifiers that are ever stored at each place…
    stored: FxHashMap<Place, u64>,
    /// …and those that a computed offset may find in each array.
    contents: FxHashMap<Option<u32>, u64>,
    /// Cells that are read at a constant offset. They are taken for variables, and not for part of a
    /// table that a computed offset reaches.
    variables: FxHashSet<u32>,
    /// Each Allocation's bit in [`Fact::sites`].
    site_bits: FxHashMap<u32, u64>,
    /// A bit for each of the first cells that are seen to hold identifiers.
    cell_bits: FxHashMap<u32, u64>,
    /// Where anything but zero or an active identifier is ever stored…
    mixed_places: FxHashSet<Place>,
    /// …and the arrays that those places are in.
    mixed_arrays: FxHashSet<Option<u32>>,
    /// The Allocations whose arrays are ever abandoned.
    abandoned_sites: u64,
    /// Whether any arithmetic on identifiers has been let pass, as it may be a test for equality.
    pub(super) has_terms: bool,
    /// Whether a load may now give something that it was not known to, so that code must be read again.
    pub(super) has_memory_changed: bool,
    /// Whether every identifier is known to have sites, so that a value without any is forged.
    pub(super) knows_all_identifiers: bool,
    pub(super) found: Option<Verdict>,
}

impl<'a> Effects<'a> {
    pub(super) fn new(image: &'a [u32]) -> Self {
        Effects { image, ..Effects::default() }
    }

    pub(super) fn as_number(&mut self, site: u32, fact: Fact) {
        if fact.sites != 0 {
            self.found.get_or_insert(Verdict::Depends(Dependence::AsNumber, site));
        }
    }

    /// For a use that an identifier may have, but not a value that is computed from one.
    pub(super) fn as_underived(&mut self, site: u32, fact: Fact) {
        if fact.is_derived {
            self.as_number(site, fact);
        }
    }

    pub(super) fn as_identifier(&mut self, site: u32, fact: Fact) {
        self.as_underived(site, fact);
        let is_number = fact.value().is_some() || (self.knows_all_identifiers && fact.sites == 0);
        if fact.is_abandoned {
            self.found.get_or_insert(Verdict::Depends(Dependence::AfterAbandonment, site));
        } else if is_number && !fact.is_zero() {
            self.found.get_or_insert(Verdict::Depends(Dependence::Forged, site));
        }
    }

    pub(super) fn apply(&mut self, site: u32, instruction: Instruction, r: &mut State) -> Next {
        use Instruction::*;
        let mut compute = |r: &mut State, operands, on_numbers, on_terms| {
            self.compute(site, operands, r, on_numbers, on_terms)
        };
        match instruction {
            Orthography { a, value } => r[a] = Fact::constant(value.get()),
            Move { a, b, .. } if a == b => {}
            Move { a, b, c } if r[c].is_derived => {
                if !r[c].term.is_some_and(Term::tests_equality) && self.is_used(site, a, r) {
                    self.as_number(site, r[c]);
                }
                // A condition that is not overwritten was zero.
                r[a] = if a == c { Fact::ZERO } else { r[a] }.or(r[b]);
            }
            Move { a, b, c } if r[c].value().is_some_and(|c| c != 0) => r.copy(a, b, site),
            Move { a, b, c } if !r[c].is_zero() => r[a] = r[a].or(r[b]),
            Move { .. } => {}
            Add { a, b, c } if r[c].is_zero() => r.copy(a, b, site),
            Add { a, b, c } if r[b].is_zero() => r.copy(a, c, site),
            Add { a, b, c } => {
                r[a] = compute(r, [a, b, c], |b, c| Some(b.wrapping_add(c)), Term::add)
            }
            Multiply { a, b, c } => {
                r[a] = compute(r, [a, b, c], |b, c| Some(b.wrapping_mul(c)), Term::multiply)
            }
            Divide { a, b, c } => {
                let divisor = r[c];
                r[a] = compute(r, [a, b, c], u32::checked_div, |_, _| None);
                // Even with an unused quotient, it decides whether the machine fails.
                self.as_underived(site, divisor);
            }
            Nand { a, b, c } => r[a] = compute(r, [a, b, c], |b, c| Some(!(b & c)), Term::nand),
            Index { a, b, c } => self.index(site, [a, b, c], r),
            Amend { a, b, c } => self.amend(site, [a, b, c], r),
            Allocate { b, c } => {
                self.as_number(site, r[c]);
                let next = 1_u64.rotate_left(self.site_bits.len() as u32);
                let sites = *self.site_bits.entry(site).or_insert(next);
                r.define(b, site, Fact { sites, ..Fact::ZERO });
            }
            Abandon { c } => {
                self.as_identifier(site, r[c]);
                let at_risk = r[c].sites_at_risk();
                self.has_memory_changed |= self.has_terms && at_risk & !self.abandoned_sites != 0;
                self.abandoned_sites |= at_risk;
                r.abandon(c);
            }
            Output { c } => self.as_number(site, r[c]),
            Input { c } => r[c] = Fact::NUMBER,
            LoadProgram { b, c } => {
                self.as_identifier(site, r[b]);
                self.as_number(site, r[c]);
                if !r[b].is_zero() {
                    self.found.get_or_insert(Verdict::LoadsImage);
                }
                r[b] = Fact::ZERO;
                return Next::Jump(r[c]);
            }
            Halt => return Next::Nowhere,
        }
        Next::Following
    }

    /// Whether what the instruction at `site` leaves in `result` may reach anything.
    fn is_used(&self, site: u32, result: Reg, r: &State) -> bool {
        let constants = Constants::from_fn(|register| r[register].value());
        !is_unused(site, result, &constants, |offset| self.image.get(offset as usize).copied())
    }

    /// Arithmetic on identifiers is a dependence at once, unless its result is unused or has a term: an
    /// exact formula, as in `term.rs`. For example `x - y` has one, and is harmless if it is only tested
    /// for zero.
    fn compute(
        &mut self,
        site: u32,
        [a, b, c]: [Reg; 3],
        r: &mut State,
        on_numbers: fn(u32, u32) -> Option<u32>,
        on_terms: fn(Term, Term) -> Option<Term>,
    ) -> Fact {
        let sites = r[b].sites | r[c].sites;
        if sites == 0 {
            let result = r[b].value().zip(r[c].value()).and_then(|(b, c)| on_numbers(b, c));
            return result.map_or(Fact::NUMBER, Fact::constant);
        }
        r.name(b, Variable { site, operand: 0 });
        r.name(c, Variable { site, operand: 1 });
        let term_of = |fact: Fact| fact.value().map_or(fact.term, Term::constant);
        let term = term_of(r[b]).zip(term_of(r[c])).and_then(|(b, c)| on_terms(b, c));
        if term.is_none() {
            if self.is_used(site, a, r) {
                self.as_number(site, r[b].or(r[c]));
            }
            return Fact::NUMBER;
        }
        self.has_memory_changed |= !std::mem::replace(&mut self.has_terms, true);
        Fact { sites, is_derived: true, term, ..Fact::NUMBER }
    }

    /// Whether a platter can hold nothing but zero, and identifiers that were active when stored.
    fn holds_only_identifiers(&self, id: Fact, offset: Fact) -> bool {
        let is_mixed = |array| match offset.value() {
            Some(_) => {
                [offset.value(), None].iter().any(|&at| self.mixed_places.contains(&(array, at)))
            }
            None => self.mixed_arrays.contains(&array),
        };
        let starts_as_zero = match id.is_zero() {
            true => offset.value().is_some_and(|cell| self.image.get(cell as usize) == Some(&0)),
            false => id.is_active && id.sites != 0,
        };
        starts_as_zero && !arrays(id).any(is_mixed)
    }

    /// Once all the code has been read, lets computed offsets reach the cells that are no variables.
    pub(super) fn expose_tables(&mut self) {
        for (&(array, offset), &sites) in &self.stored {
            if array.is_none() && offset.is_some_and(|cell| !self.variables.contains(&cell)) {
                *self.contents.entry(None).or_default() |= sites;
            }
        }
    }

    fn cell_bit(&self, id: Fact, offset: Fact) -> Option<u64> {
        self.cell_bits.get(&offset.value().filter(|_| id.is_zero())?).copied()
    }

    fn index(&mut self, site: u32, [a, b, c]: [Reg; 3], r: &mut State) {
        let (id, offset) = (r[b], r[c]);
        self.as_identifier(site, id);
        self.as_number(site, offset);
        self.variables.extend(offset.value().filter(|_| id.sites == 0));
        let sites_at = |place: Place| self.stored.get(&place).copied().unwrap_or(0);
        let sites = arrays(id).map(|array| match offset.value() {
            Some(offset) => sites_at((array, Some(offset))) | sites_at((array, None)),
            None => self.contents.get(&array).copied().unwrap_or(0),
        });
        let sites = sites.fold(0, |all, sites| all | sites);
        let is_active =
            sites & self.abandoned_sites == 0 && self.holds_only_identifiers(id, offset);
        let fact = Fact { sites, is_active, ..Fact::NUMBER };
        match self.cell_bit(id, offset) {
            Some(cell) => {
                let (source, is_abandoned) = (Some(Source::Cell(cell)), r.dangling & cell != 0);
                r[a] = Fact { source, is_abandoned, ..fact };
            }
            None => r.define(a, site, fact),
        }
    }

    fn amend(&mut self, site: u32, [a, b, c]: [Reg; 3], r: &mut State) {
        let (id, offset, value) = (r[a], r[b], r[c]);
        self.as_identifier(site, id);
        self.as_number(site, offset);
        self.as_underived(site, value);
        for array in arrays(id).filter(|_| !value.is_active) {
            self.mixed_arrays.insert(array);
            let is_new = self.mixed_places.insert((array, offset.value()));
            self.has_memory_changed |= self.has_terms && is_new;
        }
        for array in arrays(id).filter(|_| value.sites != 0) {
            if array.is_some() || offset.value().is_none() {
                *self.contents.entry(array).or_default() |= value.sites;
            }
            let stored = self.stored.entry((array, offset.value())).or_default();
            self.has_memory_changed |= value.sites & !*stored != 0;
            *stored |= value.sites;
            if let (None, Some(cell)) = (array, offset.value())
                && let Some(bit) = 1_u64.checked_shl(self.cell_bits.len() as u32)
            {
                self.cell_bits.entry(cell).or_insert(bit);
            }
        }
        if let Some(cell) = self.cell_bit(id, offset) {
            r.store_in_cell(c, cell);
        }
    }
}

/// The arrays that `id` may name: those of its Allocations if it has any, or else array 0.
fn arrays(id: Fact) -> impl Iterator<Item = Option<u32>> {
    let remaining =
        std::iter::successors(Some(id.sites), |sites| Some(sites & sites.wrapping_sub(1)));
    let sites = remaining.take_while(|&sites| sites != 0).map(|sites| Some(sites.trailing_zeros()));
    sites.chain((id.sites == 0).then_some(None))
}
