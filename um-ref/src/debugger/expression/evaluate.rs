//! The value of an [`Expression`] in a stopped machine.

use um_isa::debug::{Frame, Variable};
use um_isa::{Offset, Reg};

use super::{Expression, Operator};
use crate::Machine;
use crate::debugger::history::Time;
use crate::debugger::symbols::Symbols;

/// The collection of all arrays, as Tufts assembly names it: `m[identifier][offset]`.
const MEMORY: &str = "m";

/// Something that holds a value, and so can be watched.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    /// One of the machine's own.
    Register(Reg),
    /// By its array's identifier.
    Platter(u32, Offset),
    /// In the frame at hand.
    Variable(&'a Variable),
}

/// A result of `print`.
#[derive(Clone)]
pub(in crate::debugger) enum Printed {
    Number {
        value: u64,
        /// Whether it came from a variable, and so names an array as the source language does.
        is_from_source: bool,
        is_array: bool,
    },
    /// What `@` gave.
    Elements(Vec<u32>),
}

enum Meaning<'a> {
    Number(u64),
    Place(Place<'a>),
}

pub(in crate::debugger) struct Context<'a, 'm> {
    pub(in crate::debugger) symbols: &'a Symbols<'a>,
    pub(in crate::debugger) machine: &'m Machine,
    pub(in crate::debugger) time: Time,
    /// `$1`, `$2` and so on.
    pub(in crate::debugger) printed: &'m [Printed],
    /// Where variables are looked up. Registers are always the machine's own.
    pub(in crate::debugger) frame: Option<Frame>,
}

impl<'a> Context<'a, '_> {
    pub(in crate::debugger) fn value(&self, expression: &Expression) -> Result<u64, String> {
        match self.meaning(expression)? {
            Meaning::Number(number) => Ok(number),
            Meaning::Place(place) => self.read(place).map(u64::from),
        }
    }

    /// The value, with what is known of its kind.
    pub(in crate::debugger) fn result(&self, expression: &Expression) -> Result<Printed, String> {
        let is_array = match expression {
            Expression::Printed(number) => return Ok(self.printed[number - 1].clone()),
            Expression::Name(name) => self.variable(name).is_some_and(Variable::is_array),
            _ => false,
        };
        let (value, is_from_source) = (self.value(expression)?, self.is_from_source(expression));
        Ok(Printed::Number { value, is_from_source, is_array })
    }

    /// A value that must fit a platter.
    pub(in crate::debugger) fn platter(&self, expression: &Expression) -> Result<u32, String> {
        let value = self.value(expression)?;
        value.try_into().map_err(|_| format!("{value} does not fit in 32 bits"))
    }

    /// `None` if the expression is only a number.
    pub(in crate::debugger) fn place(
        &self,
        expression: &Expression,
    ) -> Result<Option<Place<'a>>, String> {
        Ok(match self.meaning(expression)? {
            Meaning::Number(_) => None,
            Meaning::Place(place) => Some(place),
        })
    }

    pub(in crate::debugger) fn read(&self, place: Place) -> Result<u32, String> {
        match place {
            Place::Register(register) => Ok(self.machine.register(register)),
            Place::Platter(id, offset) => element(self.array(id)?, offset),
            Place::Variable(variable) => {
                let read =
                    |frame: Frame| frame.evaluate(variable.place(frame.offset)?, self.machine);
                let missing = || format!("`{}` is optimised out here", variable.name());
                self.frame.and_then(read).ok_or_else(missing)
            }
        }
    }

    /// Fails if the expression has a name that means nothing here.
    pub(in crate::debugger) fn check_names(&self, expression: &Expression) -> Result<(), String> {
        match expression {
            Expression::Number(_) | Expression::Printed(_) => Ok(()),
            Expression::Name(name) => self.name(name).map(drop),
            Expression::Element(array, offset) if self.is_memory(array) => self.check_names(offset),
            Expression::Length(array) => self.check_names(array),
            Expression::Element(left, right) | Expression::Binary(_, left, right) => {
                self.check_names(left).and_then(|()| self.check_names(right))
            }
        }
    }

    fn meaning(&self, expression: &Expression) -> Result<Meaning<'a>, String> {
        Ok(match expression {
            Expression::Number(number) => Meaning::Number(*number),
            Expression::Name(name) => self.name(name)?,
            Expression::Element(array, id) if self.is_memory(array) => {
                Meaning::Number(self.value(id)?)
            }
            Expression::Printed(number) => match self.printed[number - 1] {
                Printed::Number { value, .. } => Meaning::Number(value),
                Printed::Elements(_) => {
                    return Err(format!(
                        "`${number}` is a list; `${number}[0]` is its first element"
                    ));
                }
            },
            Expression::Element(array, offset) => {
                if let Some(list) = self.list(array) {
                    let element = element(list, Offset(self.platter(offset)?))?;
                    return Ok(Meaning::Number(element.into()));
                }
                let id = self.identifier(array)?;
                Meaning::Place(Place::Platter(id, Offset(self.platter(offset)?)))
            }
            Expression::Length(array) => {
                let list = self.list(array).map_or_else(|| self.array(self.identifier(array)?), Ok);
                Meaning::Number(list?.len() as u64)
            }
            Expression::Binary(operator, left, right) => {
                Meaning::Number(match (operator, self.value(left)?) {
                    (Operator::And, 0) => 0,
                    (Operator::Or, 1..) => 1,
                    (&operator, left) => apply(operator, left, self.value(right)?)?,
                })
            }
        })
    }

    fn name(&self, name: &str) -> Result<Meaning<'a>, String> {
        if let Some(variable) = self.variable(name) {
            return Ok(Meaning::Place(Place::Variable(variable)));
        }
        if let [b'r', digit @ b'0'..=b'7'] = *name.strip_prefix('$').unwrap_or(name).as_bytes() {
            return Ok(Meaning::Place(Place::Register(Reg::ALL[usize::from(digit - b'0')])));
        }
        let number = match name {
            "$pc" | "$finger" => Some(self.machine.finger().0.into()),
            "$steps" => Some(self.time),
            _ => self.symbols.label(name).map(|offset| offset.0.into()),
        };
        number
            .map(Meaning::Number)
            .ok_or_else(|| self.symbols.unknown_value(name, self.frame, self.machine))
    }

    fn variable(&self, name: &str) -> Option<&'a Variable> {
        self.symbols.variable(name, self.frame?.scope)
    }

    fn is_memory(&self, expression: &Expression) -> bool {
        matches!(expression, Expression::Name(name) if name == MEMORY && self.variable(name).is_none())
    }

    /// The elements of an earlier `print a[0]@n`, if the expression names those.
    fn list(&self, expression: &Expression) -> Option<&[u32]> {
        let Expression::Printed(number) = expression else { return None };
        if let Printed::Elements(list) = &self.printed[number - 1] { Some(list) } else { None }
    }

    /// A variable, and an element reached from one, hold arrays as the source language numbers
    /// them. Anything else holds the machine's identifier.
    fn is_from_source(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Element(outer, _) => self.is_from_source(outer),
            Expression::Name(name) => self.variable(name).is_some(),
            Expression::Printed(number) => {
                matches!(self.printed[number - 1], Printed::Number { is_from_source: true, .. })
            }
            _ => false,
        }
    }

    /// The machine's identifier for the array that an expression holds.
    pub(in crate::debugger) fn identifier(&self, array: &Expression) -> Result<u32, String> {
        let value = self.platter(array)?;
        if !self.is_from_source(array) {
            return Ok(value);
        }
        let id = self.symbols.info.identifier(value, self.machine);
        id.ok_or_else(|| format!("{value} is not an array"))
    }

    /// The identifier of the source language's array `number`, unless that is 0 or has been freed.
    /// Those lead to the same array as each other.
    pub(in crate::debugger) fn source_array(&self, number: u32) -> Option<u32> {
        let identifier = |number| self.symbols.info.identifier(number, self.machine);
        identifier(number).filter(|&id| Some(id) != identifier(0) && self.array(id).is_ok())
    }

    pub(in crate::debugger) fn array(&self, id: u32) -> Result<&[u32], String> {
        self.machine.array(id).ok_or_else(|| format!("no active array has the identifier {id}"))
    }
}

fn element(array: &[u32], offset: Offset) -> Result<u32, String> {
    let outside = || format!("offset {offset} is outside the array, of length {}", array.len());
    array.get(offset.index()).copied().ok_or_else(outside)
}

/// Arithmetic is the machine's, unsigned and modulo 2^32, unless an operand is itself wider, as
/// `$steps` may be.
fn apply(operator: Operator, left: u64, right: u64) -> Result<u64, String> {
    let count = u32::try_from(right).unwrap_or(u32::MAX);
    let by_zero = || "division by zero".to_owned();
    let signed_order = (left as i32).cmp(&(right as i32));
    let result = match operator {
        Operator::Multiply => left.wrapping_mul(right),
        Operator::Divide => left.checked_div(right).ok_or_else(by_zero)?,
        Operator::Remainder => left.checked_rem(right).ok_or_else(by_zero)?,
        Operator::Add => left.wrapping_add(right),
        Operator::Subtract => left.wrapping_sub(right),
        Operator::ShiftLeft => left.unbounded_shl(count),
        Operator::ShiftRight => left.unbounded_shr(count),
        Operator::BitAnd => left & right,
        Operator::BitNand => !(left & right),
        Operator::BitXor => left ^ right,
        Operator::BitOr => left | right,
        Operator::Equal => (left == right).into(),
        Operator::Unequal => (left != right).into(),
        Operator::Less => (left < right).into(),
        Operator::AtMost => (left <= right).into(),
        Operator::Greater => (left > right).into(),
        Operator::AtLeast => (left >= right).into(),
        Operator::SignedLess => signed_order.is_lt().into(),
        Operator::SignedAtMost => signed_order.is_le().into(),
        Operator::SignedGreater => signed_order.is_gt().into(),
        Operator::SignedAtLeast => signed_order.is_ge().into(),
        Operator::And => (left != 0 && right != 0).into(),
        Operator::Or => (left != 0 || right != 0).into(),
    };
    Ok(if u32::try_from(left | right).is_ok() { (result as u32).into() } else { result })
}
