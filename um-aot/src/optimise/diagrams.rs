//! Decides exactly whether a condition on two values is one comparison, by binary decision diagrams.
//!
//! Each bit of each result becomes a diagram over the bits of the two values. Those are interleaved, highest
//! first, which keeps sums and comparisons small. Equal functions get the same diagram.

use std::array::from_fn;

use rustc_hash::FxHashMap;

use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, Condition, Op, Region, Test, Value};

/// The work is given up after this many steps. A comparison takes a few thousand.
const MOST_STEPS: usize = 50_000;
const TOP: usize = 31;

/// A function of the variables' bits: an index into [`Diagrams::nodes`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Bit(u32);
const FALSE: Bit = Bit(0);
const TRUE: Bit = Bit(1);

/// The lowest bit first.
type Word = [Bit; 32];

/// Goes to one of `ways` by a bit of a variable. `level` is twice that bit's place, plus the variable's index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    level: i8,
    ways: [Bit; 2],
}

struct Diagrams<'a> {
    region: &'a Region,
    nodes: Vec<Node>,
    unique: FxHashMap<Node, Bit>,
    choices: FxHashMap<[Bit; 3], Bit>,
    words: FxHashMap<Value, Word>,
}

/// Other shifts would pair bits that are far apart, which takes large diagrams.
pub(super) fn can_express(op: Op) -> bool {
    use Binary::*;
    match op {
        Op::Binary(ShiftLeft | ShiftRight, _, count) => matches!(count, Const(1 | 31)),
        Op::Binary(operator, ..) => !matches!(operator, Multiply | Divide),
        _ => matches!(op, Op::Not(_) | Op::Select(..) | Op::Constant(_)),
    }
}

/// `condition` must be computed from at most two `variables`, by operations that can be expressed.
pub(super) fn as_comparison(
    region: &Region,
    condition: Condition,
    variables: &[Value],
) -> Option<Condition> {
    let nodes = [FALSE, TRUE].map(|end| Node { level: -1, ways: [end; 2] }).into();
    let (unique, choices, words) = Default::default();
    let mut diagrams = Diagrams { region, nodes, unique, choices, words };
    for (index, &variable) in (0..).zip(variables) {
        let word = from_fn(|place| match region[variable].maximum >> place {
            0 => FALSE,
            _ => diagrams.node(2 * place as i8 + index, [FALSE, TRUE]),
        });
        diagrams.words.insert(variable, word);
    }
    let wanted = diagrams.holds(condition);
    let candidates = match *variables {
        _ if wanted == FALSE || wanted == TRUE => return None,
        [a, b] => {
            let orders = [Test::Less, Test::Below].into_iter();
            let orders =
                orders.flat_map(|test| [Condition::new(test, a, b), Condition::new(test, b, a)]);
            orders.chain([Condition::new(Test::Equal, a, b)]).collect()
        }
        [a] => {
            let [unsigned, signed] =
                [0, 1 << TOP].map(|least| diagrams.first_change(wanted, least));
            let tests = [
                (Test::Equal, 0),
                (Test::Equal, unsigned),
                (Test::Below, unsigned),
                (Test::Less, signed),
            ];
            tests.map(|(test, limit)| Condition::new(test, a, Const(limit))).into()
        }
        _ => Vec::new(),
    };
    let opposite = diagrams.not(wanted);
    let found = candidates.into_iter().find_map(|candidate| {
        let own = diagrams.holds(candidate);
        (own == wanted || own == opposite).then_some(if own == wanted {
            candidate
        } else {
            !candidate
        })
    });
    found.filter(|_| diagrams.choices.len() < MOST_STEPS)
}

impl Diagrams<'_> {
    fn node(&mut self, level: i8, ways: [Bit; 2]) -> Bit {
        if ways[0] == ways[1] {
            return ways[0];
        }
        *self.unique.entry(Node { level, ways }).or_insert_with_key(|&node| {
            self.nodes.push(node);
            Bit(self.nodes.len() as u32 - 1)
        })
    }

    /// `yes` where `test` is true, and `no` elsewhere.
    fn choose(&mut self, test: Bit, yes: Bit, no: Bit) -> Bit {
        match [test, yes, no] {
            [TRUE, ..] => yes,
            [_, TRUE, FALSE] => test,
            _ if test == FALSE || yes == no || self.choices.len() >= MOST_STEPS => no,
            key if let Some(&known) = self.choices.get(&key) => known,
            key => {
                let level =
                    key.iter().fold(0, |top, bit| self.nodes[bit.0 as usize].level.max(top));
                let ways = [0, 1].map(|way| {
                    let [test, yes, no] = key.map(|bit| match self.nodes[bit.0 as usize] {
                        node if node.level == level => node.ways[way],
                        _ => bit,
                    });
                    self.choose(test, yes, no)
                });
                let result = self.node(level, ways);
                self.choices.insert(key, result);
                result
            }
        }
    }

    fn not(&mut self, bit: Bit) -> Bit {
        self.choose(bit, FALSE, TRUE)
    }

    fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        let opposite = self.not(b);
        self.choose(a, opposite, b)
    }

    fn add(&mut self, a: Word, b: Word, mut carry: Bit) -> Word {
        from_fn(|place| {
            let differ = self.xor(a[place], b[place]);
            let sum = self.xor(differ, carry);
            carry = self.choose(differ, carry, a[place]);
            sum
        })
    }

    fn holds(&mut self, Condition { test, left, right, expected }: Condition) -> Bit {
        let (a, b) = (self.word(left), self.word(right));
        let if_same = if matches!(test, Test::Equal | Test::Disjoint) { TRUE } else { FALSE };
        // The highest place that decides anything has the last word.
        let result = (0..=TOP).fold(if_same, |lower, place| {
            let (a, b) = (a[place], b[place]);
            let (decides, verdict) = match test {
                Test::Disjoint => (self.choose(a, b, FALSE), FALSE),
                Test::Equal => (self.xor(a, b), FALSE),
                Test::Less if place == TOP => (self.xor(a, b), a),
                Test::Less | Test::Below => (self.xor(a, b), b),
            };
            self.choose(decides, verdict, lower)
        });
        if expected { result } else { self.not(result) }
    }

    fn word(&mut self, operand: Operand) -> Word {
        let value = match operand {
            Const(constant) => return from_fn(|place| Bit(constant >> place & 1)),
            Operand::Value(value) if let Some(&known) = self.words.get(&value) => return known,
            Operand::Value(value) => value,
        };
        let word = match self.region[value].op {
            Op::Constant(constant) => self.word(Const(constant)),
            Op::Not(inverted) => self.word(inverted.into()).map(|bit| self.not(bit)),
            Op::Select(condition, yes, no) => {
                let (test, yes, no) = (self.holds(condition), self.word(yes), self.word(no));
                from_fn(|place| self.choose(test, yes[place], no[place]))
            }
            Op::Binary(operator, left, right) => self.binary(operator, left, right),
            op => unreachable!("{op} is no variable, and cannot be expressed"),
        };
        self.words.insert(value, word);
        word
    }

    fn binary(&mut self, operator: Binary, left: Operand, right: Operand) -> Word {
        let (a, b, count) =
            (self.word(left), self.word(right), right.constant().unwrap_or(0) as usize);
        let at = |place: usize| a.get(place).copied().unwrap_or(FALSE);
        match operator {
            Binary::Add => self.add(a, b, FALSE),
            Binary::Subtract => {
                let inverted = b.map(|bit| self.not(bit));
                self.add(a, inverted, TRUE)
            }
            Binary::And => from_fn(|place| self.choose(a[place], b[place], FALSE)),
            Binary::Or => from_fn(|place| self.choose(a[place], TRUE, b[place])),
            Binary::Xor => from_fn(|place| self.xor(a[place], b[place])),
            Binary::ShiftLeft => from_fn(|place| at(place.wrapping_sub(count))),
            Binary::ShiftRight => from_fn(|place| at(place + count)),
            Binary::Multiply | Binary::Divide => unreachable!("{operator} cannot be expressed"),
        }
    }

    /// For a function of one variable: counting up from `least`, the first number at which it changes.
    fn first_change(&self, function: Bit, least: u32) -> u32 {
        let walk = |avoided: Option<Bit>| {
            let (mut at, mut number) = (function, least);
            while let Node { level: level @ 0.., ways } = self.nodes[at.0 as usize] {
                let place = level / 2;
                number ^= u32::from(Some(ways[(number >> place & 1) as usize]) == avoided) << place;
                at = ways[(number >> place & 1) as usize];
            }
            (at, number)
        };
        walk(Some(walk(None).0)).1
    }
}
