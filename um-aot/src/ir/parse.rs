//! Reads the text that `print.rs` writes, so that a test can give a pass or the emitter any form.
//!
//! Only tests use it, so it panics on text that it cannot read. The text does not say which UM
//! instruction anything came from, so all of it is credited to offset 0.

use um_isa::{Offset, Reg};

use super::{
    Allocation, AnyPlace, Array, Binary, BlockId, Bulk, Check, Checked, Condition, Direction, Exit,
    ExitId, Op, Operand, Place, Region, Room, Span, Target, Terminator, Test, Value,
};

const NOWHERE: Offset = Offset(0);
const OPERATORS: [Binary; 9] = {
    use Binary::*;
    [Add, Subtract, Multiply, Divide, And, Or, Xor, ShiftLeft, ShiftRight]
};

type Words<'a> = &'a [&'a str];

impl Region {
    pub(crate) fn parse(text: &str) -> Region {
        let mut text = text.replace("!=", "≠").replace(">=", "≥").replace("==", "≡");
        for mark in ["[", "]", "(", ")", ",", ":", "=", "~", "@"] {
            text = text.replace(mark, &format!(" {mark} "));
        }
        let count = |letter| {
            text.split_whitespace()
                .filter_map(|word| numbered(word, letter))
                .max()
                .map_or(0, |last| last + 1)
        };
        let (mut region, mut current) = (Region::default(), BlockId::ENTRY);
        (0..count('v')).for_each(|_| _ = region.define(Op::Parameter, NOWHERE));
        (0..count('b')).for_each(|_| _ = region.add_block(1.0, NOWHERE));
        for line in text.lines() {
            let words: Vec<&str> = line.split_whitespace().collect();
            match words[..] {
                [] => {}
                [name, ref rest @ ..] if numbered(name, 'b').is_some() => {
                    current = block(name);
                    region[current].parameters =
                        rest.iter().filter_map(|word| numbered(word, 'v')).map(Value).collect();
                    if let [.., "@", frequency] = rest {
                        region[current].frequency = frequency.parse().expect("a frequency");
                    }
                }
                _ => region.read_line(current, &words),
            }
        }
        region
    }

    fn read_line(&mut self, current: BlockId, words: Words) {
        let mut parts = words.split(|&word| word == ",");
        let words = parts.next().expect("there is always a first part");
        for floating in parts {
            let value = self.read_node(floating);
            self[value].is_sunk = self[value].op.is_arithmetic();
        }
        let list = |words: Words| {
            words.iter().copied().filter(|word| !["(", ")"].contains(word)).map(operand).collect()
        };
        self[current].end = match *words {
            ["jump", to, ref arguments @ ..] => Terminator::Jump(block(to), list(arguments)),
            ["if", ref test @ .., "then", yes, "else", no] => {
                Terminator::Branch(condition(test), [yes, no].map(block))
            }
            ["switch", index, "[", ref rest @ ..] => {
                let (cases, default) = split_at(rest, "]");
                let cases = cases.iter().copied().map(block).collect();
                Terminator::Switch {
                    index: value(index),
                    cases,
                    default: default.last().copied().map(block),
                }
            }
            ["goto" | "pause" | "interpret" | "load", ..] => {
                Terminator::Exit(self.read_exit(words))
            }
            _ => {
                let value = self.read_node(words);
                return self[current].body.push(value);
            }
        };
    }

    fn read_node(&mut self, words: Words) -> Value {
        let (name, words) = match *words {
            [name, "=" | ":", ref rest @ ..] if numbered(name, 'v').is_some() => {
                (Some(value(name)), rest)
            }
            _ => (None, words),
        };
        let (words, exit) = split_at(words, "else");
        let (words, check) = split_at(words, "after");
        let exit = (!exit.is_empty()).then(|| self.read_exit(exit));
        let op = self.read_op(words, exit).unwrap_or_else(|| panic!("no operation: {words:?}"));
        let defined = self.define(op, NOWHERE);
        self[defined].checked = match *check {
            [] => Checked::Needless,
            [name, ..] => numbered(name, 'b')
                .map(BlockId)
                .map_or_else(|| Checked::By(value(name)), Checked::In),
        };
        name.inspect(|&name| self[name] = self[defined]).unwrap_or(defined)
    }

    fn read_op(&self, words: Words, exit: Option<ExitId>) -> Option<Op> {
        let any = |position, offset| {
            Some(AnyPlace { position: value(position), offset: operand(offset), exit: exit? })
        };
        Some(match *words {
            ["safepoint"] => Op::Guard(Check::Running, exit?),
            ["charge", steps, "steps"] => Op::Guard(Check::Charged(number(steps)), exit?),
            ["check", array, "[", offset, "]", "exists"] => {
                Op::Guard(Check::Has(value(array), number(offset)), exit?)
            }
            ["check", "program", "[", offset, "]", ..] => {
                Op::Guard(Check::Unwatched(span(offset)), exit?)
            }
            ["check", offsets, "within", length] => {
                Op::Guard(Check::Within(span(offsets), operand(length)), exit?)
            }
            ["check", ref test @ ..] => Op::Guard(Check::Holds(condition(test)), exit?),
            ["strip"] => Op::Strip,
            ["input"] => Op::Input(exit?),
            ["output", byte] => Op::Output(operand(byte)),
            ["locate", id] => Op::Locate(operand(id)),
            ["identify", position] => Op::Identify(value(position)),
            ["length", "of", "program"] => Op::ProgramLength,
            ["length", "of", "array", id] => Op::LengthById(operand(id)),
            ["length", "of", position] => Op::Length(value(position)),
            ["address", "of", position] => Op::Address(value(position)),
            ["allocate", length] if exit.is_some() => Op::AllocateAny(operand(length), exit?),
            ["allocate", length, ref rest @ ..] => Op::Allocate(allocation(length, rest)),
            ["abandon", id] => Op::Abandon { id: operand(id), position: value(id), exit },
            ["abandon", id, "at", position] => {
                Op::Abandon { id: operand(id), position: value(position), exit }
            }
            ["fill", ref to @ .., "with", stored] => Op::Fill(bulk(to)?, operand(stored)),
            ["copy", ref to @ .., "from", array, "[", offset, "]"] => {
                Op::Copy(bulk(to)?, self.place(array, offset))
            }
            ["vector", array, "[", offset, "]", "=", source, "[", start, "]"] => {
                Op::Move { to: self.place(array, offset), from: self.place(source, start) }
            }
            ["table", start, "[", index, "]"] => Op::Lookup(Offset(number(start)), value(index)),
            ["any", position, "[", offset, "]"] => Op::LoadAny(any(position, offset)?),
            ["any", position, "[", offset, "]", "=", stored] => {
                Op::StoreAny(any(position, offset)?, operand(stored))
            }
            [array, "[", offset, "]"] => Op::Load(self.place(array, offset)),
            [array, "[", offset, "]", "=", stored] => {
                Op::Store(self.place(array, offset), operand(stored))
            }
            [ref test @ .., "?", yes, ":", no] => {
                Op::Select(condition(test), operand(yes), operand(no))
            }
            ["~", inverted] => Op::Not(value(inverted)),
            [left, sign, right] => {
                let operator =
                    OPERATORS.into_iter().find(|operator| operator.to_string() == sign)?;
                Op::Binary(operator, operand(left), operand(right))
            }
            [word] if word.starts_with('r') => Op::Entry(register(word)),
            [word] => Op::Constant(number(word)),
            _ => return None,
        })
    }

    fn place(&self, array: &str, offset: &str) -> Place {
        let array = match array {
            "program" => Array::Program,
            _ if matches!(self[value(array)].op, Op::Address(_)) => Array::At(value(array)),
            _ => Array::Heap(value(array)),
        };
        let Span { anchor, first, .. } = span(offset);
        Place { array, offset: anchor, displacement: first }
    }

    fn read_exit(&mut self, words: Words) -> ExitId {
        let (target, mut state) = split_at(words, "(");
        let target = match *target {
            ["goto", to] if to.starts_with('v') => {
                Target::Computed { site: NOWHERE, target: value(to) }
            }
            ["goto", to] => Target::Offset(Offset(number(to))),
            ["pause", "at", at] => Target::Driver(Offset(number(at))),
            ["interpret", at] => Target::Interpreter(Offset(number(at))),
            ["load", source] => {
                Target::Load { site: NOWHERE, source: register(source), finger: Reg::ALL[0] }
            }
            _ => panic!("no exit: {words:?}"),
        };
        let mut exit = Exit { registers: [None; 8], write_backs: Vec::new(), target };
        loop {
            state = match *state {
                [name, "=", held, ref rest @ ..] => {
                    exit.registers[register(name)] = Some(operand(held));
                    rest
                }
                [array, "[", offset, "]", "=", held, ref rest @ ..] => {
                    exit.write_backs.push((self.place(array, offset), operand(held)));
                    rest
                }
                _ => return self.add_exit(exit),
            };
        }
    }
}

/// The words before `separator`, and those after it, if it is there.
fn split_at<'a>(words: Words<'a>, separator: &str) -> (Words<'a>, Words<'a>) {
    let index = words.iter().position(|&word| word == separator);
    index.map_or((words, &[]), |index| (&words[..index], &words[index + 1..]))
}

fn allocation(length: &str, words: Words) -> Allocation {
    let (room, filled) = split_at(words, "unzeroed");
    let room = match *room {
        ["at", previous, "+", units] => Room::After(value(previous), number(units)),
        _ => Room::Reserves { extra_units: room.last().map_or(0, |units| number(units)) },
    };
    Allocation {
        length: number(length),
        room,
        filled: filled.first().map_or(0, |bits| number(bits)),
    }
}

fn bulk(words: Words) -> Option<Bulk> {
    let [count, direction, "at", array, "[", offset, "]"] = *words else { return None };
    let direction = if direction == "up" { Direction::Up } else { Direction::Down };
    Some(Bulk { array: value(array), offset: value(offset), count: value(count), direction })
}

fn condition(words: Words) -> Condition {
    let (test, left, right, expected) = match *words {
        [left, "&", right, sign, "0"] => (Test::Disjoint, left, right, sign == "≡"),
        [left, sign @ ("≡" | "≠"), right] => (Test::Equal, left, right, sign == "≡"),
        [left, sign @ ("<" | "≥"), right] => (Test::Below, left, right, sign == "<"),
        [left, sign @ ("<s" | "≥s"), right] => (Test::Less, left, right, sign == "<s"),
        _ => panic!("no condition: {words:?}"),
    };
    Condition { test, left: operand(left), right: operand(right), expected }
}

fn span(word: &str) -> Span {
    let (anchor, rest) = word.split_at(word.find(['+', '-']).unwrap_or(word.len()));
    let (first, last) = rest.split_once("..").unwrap_or((rest, rest));
    let [first, last] = [first, last].map(|end| end.parse().unwrap_or(0));
    Span { anchor: operand(anchor), first, last }
}

fn operand(word: &str) -> Operand {
    numbered(word, 'v').map_or_else(|| Operand::Const(number(word)), |index| Value(index).into())
}

fn number(word: &str) -> u32 {
    let parsed = match word.split_at_checked(2) {
        Some(("0x", digits)) => u32::from_str_radix(digits, 16),
        Some(("0b", digits)) => u32::from_str_radix(digits, 2),
        _ => word.parse(),
    };
    parsed.unwrap_or_else(|_| panic!("no number: {word}"))
}

fn numbered(word: &str, letter: char) -> Option<u32> {
    word.strip_prefix(letter)?.parse().ok()
}

fn value(word: &str) -> Value {
    Value(numbered(word, 'v').unwrap_or_else(|| panic!("no value: {word}")))
}

fn block(word: &str) -> BlockId {
    BlockId(numbered(word, 'b').unwrap_or_else(|| panic!("no block: {word}")))
}

fn register(word: &str) -> Reg {
    Reg::ALL[numbered(word, 'r').unwrap_or_else(|| panic!("no register: {word}")) as usize]
}
