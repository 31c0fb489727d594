//! A machine that makes the given mistakes, and is otherwise right.
//!
//! It only finds causes. Whether a test passes is decided by the oracle alone.

use std::collections::VecDeque;

use super::arithmetic::{JUNK, MASK, Value, WideDivision, compute};
use super::mistake::Mistake::{self, *};
use crate::test::{Rule, Rules, Test};

/// The model gives up on a run that creates more platters than this.
const MAX_PLATTERS: usize = 1 << 23;
/// The rule for each operator's number.
const RULES: [Rule; 14] = {
    use Rule::*;
    [
        Move,
        Index,
        Amend,
        Add,
        Multiply,
        Divide,
        Nand,
        Halt,
        Allocate,
        Abandon,
        Output,
        Input,
        Jump,
        Orthography,
    ]
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Halts,
    /// The mistake itself ends the run.
    Stops,
    /// A real machine might crash here, or go on in any way.
    GoesAstray,
    /// It is about to output a value above 255.
    Garbles,
    RunsOn,
}

/// One thing that a machine with some mistakes may do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Prediction {
    pub(super) output: Vec<u8>,
    pub(super) fate: Fate,
}

/// What `test` may do within `max_steps`. There are several answers if it divides a value of more
/// than 32 bits or outputs one above 255, as machines differ there.
pub(super) fn predict(mistakes: &[Mistake], test: &Test, max_steps: u64) -> Vec<Prediction> {
    use WideDivision::*;
    let mut predictions = Vec::new();
    for wide in [Masked, Unsigned, RoundedDown, RoundedToZero] {
        let mut model = Model::new(mistakes, wide, test);
        let fate = model.run(max_steps);
        let cut = model.first_too_large.map(|at| model.output[..at].to_vec());
        predictions.push(Prediction { output: model.output, fate });
        predictions.extend(cut.map(|output| Prediction { output, fate: Fate::Garbles }));
        if !model.has_divided_wide {
            break;
        }
    }
    predictions
}

/// The rules on which a right run of `test` leans within `max_steps`.
pub(super) fn rules_used(test: &Test, max_steps: u64) -> Rules {
    let mut model = Model::new(&[], WideDivision::Masked, test);
    model.run(max_steps);
    [Rule::Start, Rule::Cycle, Rule::Operands].into_iter().for_each(|rule| model.used.add(rule));
    model.used
}

struct Model<'a> {
    mistakes: &'a [Mistake],
    wide: WideDivision,
    registers: [Value; 8],
    finger: usize,
    /// Every array's platters. Under [`LoadShares`], two identifiers have the same entry.
    storage: Vec<Vec<Value>>,
    /// For each identifier, its entry in `storage`.
    table: Vec<Option<usize>>,
    /// The entry that the finger reads, which some mistakes let differ from that of identifier 0.
    running: usize,
    /// Identifiers to reuse, with the lengths that they had.
    abandoned: Vec<(usize, usize)>,
    /// Instructions that the machine remembers, and takes in place of those in array 0.
    remembered: Vec<Option<Value>>,
    last_loaded: usize,
    platters_created: usize,
    /// It ends early with [`JUNK`] if the rest cannot be foreseen.
    input: VecDeque<Value>,
    output: Vec<u8>,
    /// The length of the output before the first value above 255.
    first_too_large: Option<usize>,
    has_divided_wide: bool,
    used: Rules,
}

impl<'a> Model<'a> {
    fn new(mistakes: &'a [Mistake], wide: WideDivision, test: &Test) -> Model<'a> {
        let read = |&platter: &u32| Value::from(as_read(mistakes, platter));
        let mut model = Model {
            mistakes,
            wide,
            registers: [if mistakes.contains(&RegistersDirty) { JUNK } else { 0 }; 8],
            finger: 0,
            storage: vec![test.image.platters().iter().map(read).collect()],
            table: vec![Some(0)],
            running: 0,
            abandoned: Vec::new(),
            remembered: Vec::new(),
            last_loaded: 0,
            platters_created: 0,
            input: as_input(mistakes, &test.input),
            output: Vec::new(),
            first_too_large: None,
            has_divided_wide: false,
            used: Rules::default(),
        };
        model.start_running(0);
        model
    }

    fn has(&self, mistake: Mistake) -> bool {
        self.mistakes.contains(&mistake)
    }

    fn run(&mut self, max_steps: u64) -> Fate {
        let fate = (0..max_steps).find_map(|_| self.step().err()).unwrap_or(Fate::RunsOn);
        if self.has(OutputLosesLastLine) {
            let lines = self.output.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
            self.output.truncate(lines);
            self.first_too_large = self.first_too_large.map(|at| at.min(lines));
        }
        fate
    }

    fn start_running(&mut self, entry: usize) {
        self.running = entry;
        if self.has(StaleAfterAmendment) || self.has(StaleOnceRun) {
            let is_early = self.has(StaleAfterAmendment);
            self.remembered =
                self.storage[entry].iter().map(|&platter| is_early.then_some(platter)).collect();
        }
    }

    fn fetch(&mut self) -> Result<u32, Fate> {
        let program = &self.storage[self.running];
        let mut platter = *program.get(self.finger).ok_or(Fate::GoesAstray)?;
        if self.running == 0 && self.finger + 1 == program.len() && self.has(LastPlatterLost) {
            return Err(Fate::Stops);
        }
        if let Some(remembered) = self.remembered.get_mut(self.finger) {
            platter = *remembered.get_or_insert(platter);
        }
        self.finger += 1;
        if platter == JUNK { Err(Fate::GoesAstray) } else { Ok(platter as u32) }
    }

    /// The numbers of registers A, B and C, and their values.
    fn operands(&self, rule: Rule, platter: u32) -> ([usize; 3], [Value; 3]) {
        let mask = if self.has(FourRegisters) { 3 } else { 7 };
        let [special, a, b, c] = [25, 6, 3, 0].map(|shift| (platter >> shift & mask) as usize);
        let mut numbers = match rule {
            Rule::Orthography if self.has(OrthographyUsualRegister) => [a, b, c],
            Rule::Orthography => [special, b, c],
            _ if self.has(OperandsReversed) => [c, b, a],
            _ => [a, b, c],
        };
        let mut as_numbers = [false; 3];
        for &mistake in self.mistakes {
            match mistake {
                Operands(of, order) if of == rule => numbers = order.map(|at| numbers[at]),
                Numbers(of, which) if of == rule => as_numbers = which,
                _ => {}
            }
        }
        let value = |at: usize| {
            if as_numbers[at] { numbers[at] as Value } else { self.registers[numbers[at]] }
        };
        (numbers, [0, 1, 2].map(value))
    }

    /// An error ends the run.
    fn step(&mut self) -> Result<(), Fate> {
        let platter = self.fetch()?;
        let mut rule = *RULES.get(platter as usize >> 28).ok_or(Fate::GoesAstray)?;
        let ([a, b, c], [in_a, in_b, mut in_c]) = self.operands(rule, platter);
        if rule == Rule::Jump && in_b != 0 && !self.has(Ignored(Rule::Load)) {
            rule = Rule::Load;
        }
        self.used.add(rule);
        if self.has(Refused(rule)) || platter >> 31 == 1 && self.has(SignedOperator) {
            return Err(Fate::Stops);
        }
        if a == c && self.has(InPlace(rule)) {
            in_c = in_b;
        }
        match rule {
            _ if self.has(Ignored(rule)) => {}
            Rule::Index => self.registers[a] = *self.platter(in_b, in_c)?,
            Rule::Amend => *self.platter(in_a, in_b)? = in_c,
            Rule::Halt if self.has(HaltIgnored) => {}
            Rule::Halt => return Err(Fate::Halts),
            Rule::Allocate => self.registers[b] = self.allocate(in_c as usize, b == c)? as Value,
            Rule::Abandon => self.abandon(in_c as usize)?,
            Rule::Output => self.print(in_c)?,
            Rule::Input => self.registers[c] = self.read(in_c)?,
            Rule::Jump | Rule::Load => {
                let slip = Value::from(self.has(JumpTooFar)) - Value::from(self.has(JumpTooShort));
                self.finger = in_c.wrapping_add(slip) as usize;
                if rule == Rule::Load {
                    self.load(in_b as usize)?;
                } else if self.has(AllocateGivesZero) && self.table[0] != Some(self.running) {
                    return Err(Fate::GoesAstray);
                }
            }
            _ => {
                self.has_divided_wide |= rule == Rule::Divide && (in_b | in_c) & !MASK != 0;
                self.registers[a] = compute(self.mistakes, self.wide, platter, [in_a, in_b, in_c])?;
            }
        }
        Ok(())
    }

    fn entry(&self, id: usize) -> Result<usize, Fate> {
        self.table.get(id).copied().flatten().ok_or(Fate::GoesAstray)
    }

    fn platter(&mut self, id: Value, offset: Value) -> Result<&mut Value, Fate> {
        let entry = self.entry(id as usize)?;
        self.storage[entry].get_mut(offset as usize).ok_or(Fate::GoesAstray)
    }

    fn store(&mut self, length: usize, platter: Value) -> Result<usize, Fate> {
        self.platters_created = self.platters_created.saturating_add(length);
        if self.platters_created > MAX_PLATTERS {
            return Err(Fate::GoesAstray);
        }
        self.storage.push(vec![platter; length]);
        Ok(self.storage.len() - 1)
    }

    fn allocate(&mut self, mut length: usize, is_one_register: bool) -> Result<usize, Fate> {
        let reused = self.abandoned.last().copied();
        if !self.has(ReuseStaysFree) {
            self.abandoned.pop();
        }
        let id = match reused {
            _ if self.has(AllocateGivesZero) && self.storage.len() == 1 => 0,
            _ if self.has(AllocateByCount) => self.table.iter().flatten().count(),
            Some((id, _)) => id,
            None => self.table.len(),
        };
        if is_one_register && self.has(AllocateWritesFirst) {
            length = id;
        } else if let Some((_, old)) = reused.filter(|_| self.has(ReuseKeepsLength)) {
            length = old;
        }
        let is_dirty = self.has(NewArraysDirty) || reused.is_some() && self.has(ReuseDirty);
        let entry = self.store(length, if is_dirty { JUNK } else { 0 })?;
        self.table.resize(self.table.len().max(id + 1), None);
        self.table[id] = Some(entry);
        if length == 0 && self.has(EmptyIsInactive) {
            self.abandon(id)?;
        }
        Ok(id)
    }

    fn abandon(&mut self, id: usize) -> Result<(), Fate> {
        let entry = self.entry(id)?;
        if self.table[0] == Some(entry) {
            return Err(Fate::GoesAstray);
        } else if self.has(AbandonShifts) {
            self.table.remove(id);
        } else {
            self.table[id] = None;
            self.abandoned.push((id, self.storage[entry].len()));
        }
        Ok(())
    }

    fn load(&mut self, id: usize) -> Result<(), Fate> {
        let (old, source) = (self.entry(0)?, self.entry(id)?);
        if id == self.last_loaded && self.has(LoadSkipsRepeat) {
            return Ok(());
        }
        let mut platters = self.storage[source].clone();
        let (length, mut entry) = (platters.len(), self.store(platters.len(), 0)?);
        for mistake in self.mistakes {
            match mistake {
                // The machine may free the old array 0, which is this very array.
                LoadShares if old == source => return Err(Fate::GoesAstray),
                LoadShares => entry = source,
                LoadMoves => self.storage[source].clear(),
                LoadKeepsLength => platters.truncate(self.storage[old].len()),
                LoadCopiesQuarter => {
                    platters.iter_mut().skip(length / 4).for_each(|platter| *platter = 0)
                }
                LoadStartsAtZero => self.finger = 0,
                LoadTooFar => self.finger = self.finger.wrapping_add(1),
                LoadClearsRegisters => self.registers = [0; 8],
                _ => {}
            }
        }
        (self.storage[entry], self.last_loaded) = (platters, id);
        if !self.has(StaleAfterLoad) {
            self.start_running(entry);
        }
        if !self.has(LoadLeavesArray) {
            self.table[0] = Some(entry);
        }
        Ok(())
    }

    fn read(&mut self, before: Value) -> Result<Value, Fate> {
        Ok(match self.input.pop_front() {
            Some(JUNK) => return Err(Fate::GoesAstray),
            None if self.has(InputReadsNumbers) => before,
            Some(value) => {
                self.output.extend(self.has(InputEchoes).then_some(value as u8));
                value
            }
            None if self.has(EndIsZero) => 0,
            None if self.has(EndIs255) => 255,
            None if self.has(EndTooWide) => -1,
            None if self.has(EndLeavesRegister) => before,
            None if self.has(EndStops) => return Err(Fate::Stops),
            None => MASK,
        })
    }

    fn print(&mut self, value: Value) -> Result<(), Fate> {
        if !(0..=255).contains(&value) {
            self.first_too_large.get_or_insert(self.output.len());
        }
        match value as u8 {
            _ if value == JUNK => return Err(Fate::GoesAstray),
            128.. if self.has(OutputOnlyAscii) => return Err(Fate::Stops),
            255 if self.has(OutputRefuses255) => return Err(Fate::Stops),
            255 if self.has(OutputDrops255) => {}
            0 if self.has(OutputDropsZero) => {}
            128.. if self.has(OutputQuestionMarks) => self.output.push(b'?'),
            b'\n' if self.has(OutputCarriageReturn) => self.output.extend(b"\r\n"),
            byte if self.has(OutputUtf8) => {
                self.output.extend(char::from(byte).to_string().bytes())
            }
            byte if self.has(OutputDecimal) => self.output.extend(byte.to_string().bytes()),
            byte if self.has(OutputSevenBits) => self.output.push(byte & 0x7f),
            byte => self.output.push(byte),
        }
        self.output.extend(self.has(OutputAddsNewline).then_some(b'\n'));
        Ok(())
    }
}

/// What a machine makes of the four bytes of `platter` in a file.
fn as_read(mistakes: &[Mistake], platter: u32) -> u32 {
    let signed = || platter.to_be_bytes().map(|byte| byte as i8 as u32).into_iter();
    let under = |mistake: &Mistake| match mistake {
        LittleEndian => Some(platter.swap_bytes()),
        SignedBytesOred => Some(signed().fold(0, |word, byte| word << 8 | byte)),
        SignedBytesAdded => Some(signed().fold(0u32, |word, byte| (word << 8).wrapping_add(byte))),
        _ => None,
    };
    mistakes.iter().find_map(under).unwrap_or(platter)
}

/// The values that Input gives before the end.
fn as_input(mistakes: &[Mistake], input: &[u8]) -> VecDeque<Value> {
    let has = |mistake| mistakes.contains(&mistake);
    let mut values: Vec<Value> = match str::from_utf8(input) {
        Ok(text) if has(InputReadsNumbers) => {
            return text.split_whitespace().map_while(|word| word.parse().ok()).collect();
        }
        Ok(text) if has(InputDecodesText) => text.chars().map(|c| u32::from(c).into()).collect(),
        Err(_) if has(InputDecodesText) => return [JUNK].into(),
        _ => input.iter().map(|&byte| byte.into()).collect(),
    };
    if has(InputAddsNewline) && values.last().is_some_and(|&last| last != 10) {
        values.push(10);
    }
    let value = |(at, &value): (usize, &Value)| match value {
        _ if has(InputOnce) && at > 0 => None,
        _ if has(InputOnceThenZero) && at > 0 => Some(0),
        _ if has(InputFirstOfLine) && at > 0 && values[at - 1] != 10 => None,
        9..=13 | 32 if has(InputSkipsSpace) => None,
        10 if has(InputDropsNewline) => None,
        10 if has(InputNewlineEnds) => Some(MASK),
        13 if has(InputTextMode) => (values.get(at + 1) != Some(&10)).then_some(10),
        0 if has(InputZeroEnds) => Some(MASK),
        255 if has(Input255Ends) => Some(MASK),
        128..=255 if has(InputSigned) => Some(value | 0xffff_ff00),
        128..=255 if has(InputSevenBits) => Some(value & 0x7f),
        _ => Some(value),
    };
    values.iter().enumerate().filter_map(value).collect()
}
