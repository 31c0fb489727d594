//! A direct evaluator of the syntax tree, which looks every variable up by its name.

use std::collections::{HashMap, HashSet};

use super::model::{Block, Expr, Name, Program, Statement};
use crate::sum::ways::Outcome;

const MAX_STEPS: u32 = 20_000;
const MAX_CALLS: usize = 40;

/// `None` if the program runs too long or recurses too deep.
pub(super) fn evaluate(Program(statements): &Program, input: &[u8]) -> Option<Outcome> {
    let mut evaluator = Evaluator { input, ..Evaluator::default() };
    let mut bound_above = HashSet::new();
    for statement in statements {
        if let Statement::Procedure(name, parameters, body) = statement {
            let globals = &bound_above - &parameters.iter().copied().collect();
            evaluator.procedures.insert(name, Procedure { parameters, body, globals });
        }
        collect_bound(statement, &mut bound_above);
    }
    let failed = match evaluator.block(statements) {
        Ok(()) | Err(Exit::Halt) => false,
        Err(Exit::Failure) => true,
        Err(Exit::TooLong) => return None,
        Err(_) => unreachable!("procedures and loops catch the other exits"),
    };
    Some(Outcome { output: evaluator.output, failed })
}

fn collect_bound(statement: &Statement, names: &mut HashSet<Name>) {
    match statement {
        Statement::Let(name, _)
        | Statement::Scan(name)
        | Statement::ScanNum(name)
        | Statement::ScanInt(name) => {
            names.insert(name);
        }
        Statement::If(_, a, b) => a.iter().chain(b).for_each(|inner| collect_bound(inner, names)),
        Statement::While(_, body) => body.iter().for_each(|inner| collect_bound(inner, names)),
        _ => {}
    }
}

enum Exit {
    Return(u32),
    Break,
    Continue,
    Halt,
    Failure,
    TooLong,
}

struct Procedure<'a> {
    parameters: &'a [Name],
    body: &'a Block,
    /// The names that mean a global here.
    globals: HashSet<Name>,
}

#[derive(Default)]
struct Evaluator<'a> {
    procedures: HashMap<Name, Procedure<'a>>,
    globals: HashMap<Name, u32>,
    /// Each active call's procedure and locals.
    calls: Vec<(Name, HashMap<Name, u32>)>,
    arrays: HashMap<u32, Vec<u32>>,
    freed: Vec<u32>,
    input: &'a [u8],
    output: Vec<u8>,
    steps: u32,
}

impl Evaluator<'_> {
    fn block(&mut self, block: &Block) -> Result<(), Exit> {
        block.iter().try_for_each(|statement| self.statement(statement))
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), Exit> {
        match statement {
            Statement::Procedure(..) => {}
            Statement::Let(name, None) => *self.variable(name) = 0,
            Statement::Let(name, Some(value)) => *self.variable(name) = self.expr(value)?,
            Statement::Local(name, value) => {
                let value = self.expr(value)?;
                self.calls.last_mut().unwrap().1.insert(name, value);
            }
            Statement::PrintInt(value) => {
                let value = self.expr(value)? as i32;
                self.output.extend(value.to_string().bytes());
            }
            Statement::ScanInt(name) => *self.variable(name) = self.number(b"+-"),
            Statement::Break => return Err(Exit::Break),
            Statement::Continue => return Err(Exit::Continue),
            Statement::Amend(array, index, value) => {
                let (array, index, value) =
                    (*self.variable(array), self.expr(index)?, self.expr(value)?);
                *self.element(array, index)? = value;
            }
            Statement::PrintText(text) | Statement::Print(Expr::Text(text)) => {
                self.output.extend(text.bytes())
            }
            Statement::Print(value @ (Expr::Integer(_) | Expr::Hexadecimal(_)))
            | Statement::PrintNum(value) => {
                let value = self.expr(value)?;
                self.output.extend(value.to_string().bytes());
            }
            Statement::Print(Expr::Negate(operand))
                if matches!(**operand, Expr::Integer(_) | Expr::Hexadecimal(_)) =>
            {
                let value = -i64::from(self.expr(operand)?);
                self.output.extend(value.to_string().bytes());
            }
            Statement::Print(value) => {
                let value = self.expr(value)?;
                self.output.push((value % 256) as u8);
            }
            Statement::Scan(name) => {
                *self.variable(name) = self.input.split_off_first().map_or(!0, |&byte| byte.into());
            }
            Statement::ScanNum(name) => *self.variable(name) = self.number(b""),
            Statement::If(condition, then, otherwise) => {
                let chosen = if self.expr(condition)? != 0 { then } else { otherwise };
                self.block(chosen)?;
            }
            Statement::While(condition, body) => {
                while self.expr(condition)? != 0 {
                    match self.block(body) {
                        Err(Exit::Break) => break,
                        Err(Exit::Continue) => {}
                        other => other?,
                    }
                }
            }
            Statement::Return(value) => return Err(Exit::Return(self.expr(value)?)),
            Statement::Expr(value) => _ = self.expr(value)?,
        }
        Ok(())
    }

    fn expr(&mut self, expr: &Expr) -> Result<u32, Exit> {
        self.steps += 1;
        if self.steps > MAX_STEPS || self.calls.len() > MAX_CALLS {
            return Err(Exit::TooLong);
        }
        match expr {
            Expr::Integer(value) | Expr::Hexadecimal(value) => Ok(*value),
            Expr::Character(byte) => Ok((*byte).into()),
            Expr::Text(text) => Ok(self.new_array(text.bytes().map(u32::from).collect())),
            Expr::Variable(name) => Ok(*self.variable(name)),
            Expr::Not(operand) => Ok((self.expr(operand)? == 0).into()),
            Expr::Negate(operand) => Ok(self.expr(operand)?.wrapping_neg()),
            Expr::Array(elements) => {
                let array = self.new_array(vec![0; elements.len()]);
                for (index, element) in (0..).zip(elements) {
                    *self.element(array, index)? = self.expr(element)?;
                }
                Ok(array)
            }
            Expr::Binary(left, operator, right) => match (self.expr(left)?, operator.spelling) {
                (0, "AND") => Ok(0),
                (1.., "OR") => Ok(1),
                (left, _) => (operator.apply)(left, self.expr(right)?).ok_or(Exit::Failure),
            },
            Expr::Index(array, index) => {
                let (array, index) = (*self.variable(array), self.expr(index)?);
                self.element(array, index).copied()
            }
            Expr::Call(name, arguments) => {
                let arguments = arguments.iter().map(|argument| self.expr(argument));
                let arguments = arguments.collect::<Result<_, _>>()?;
                self.call(name, arguments)
            }
        }
    }

    fn call(&mut self, name: Name, arguments: Vec<u32>) -> Result<u32, Exit> {
        match name {
            "array" => Ok(self.new_array(vec![0; arguments[0] as usize])),
            "length" => self.arrays.get(&arguments[0]).map(|a| a.len() as u32).ok_or(Exit::Failure),
            "halt" => Err(Exit::Halt),
            "printstring" => {
                let elements = self.arrays.get(&arguments[0]).ok_or(Exit::Failure)?;
                self.output.extend(elements.iter().map(|element| (element % 256) as u8));
                Ok(0)
            }
            "free" => {
                self.freed.push(arguments[0]);
                self.arrays.remove(&arguments[0]).map(|_| 0).ok_or(Exit::Failure)
            }
            _ => {
                let Procedure { parameters, body, .. } = self.procedures[name];
                self.calls.push((name, parameters.iter().copied().zip(arguments).collect()));
                let exit = self.block(body);
                self.calls.pop();
                match exit {
                    Err(Exit::Return(value)) => Ok(value),
                    other => other.map(|()| 0),
                }
            }
        }
    }

    fn new_array(&mut self, elements: Vec<u32>) -> u32 {
        let number = self.freed.pop().unwrap_or(self.arrays.len() as u32 + 1);
        self.arrays.insert(number, elements);
        number
    }

    fn variable(&mut self, name: Name) -> &mut u32 {
        let scope = match self.calls.last_mut() {
            Some((procedure, locals))
                if locals.contains_key(name)
                    || !self.procedures[procedure].globals.contains(name) =>
            {
                locals
            }
            _ => &mut self.globals,
        };
        scope.entry(name).or_default()
    }

    fn element(&mut self, array: u32, index: u32) -> Result<&mut u32, Exit> {
        self.arrays.get_mut(&array).and_then(|a| a.get_mut(index as usize)).ok_or(Exit::Failure)
    }

    fn number(&mut self, signs: &[u8]) -> u32 {
        let mut text = self.input.trim_ascii_start();
        let sign = text.first().filter(|byte| signs.contains(byte));
        text = &text[sign.iter().count()..];
        let (digits, rest) = text.split_at(text.iter().take_while(|b| b.is_ascii_digit()).count());
        self.input = rest.get(1..).unwrap_or_default();
        let digits = digits.iter().map(|digit| u32::from(digit - b'0'));
        let number = digits.reduce(|number, digit| number.wrapping_mul(10).wrapping_add(digit));
        number.map_or(!0, |number| if sign == Some(&b'-') { number.wrapping_neg() } else { number })
    }
}
