//! Flattens the tree into postfix code.
//!
//! A condition becomes jumps and leaves no value, and a loop tests at its bottom. A jump forward
//! is emitted first and aimed when its target is reached.

use std::mem::take;

use super::code::{Address, Code, Op, Step, TextId};
use crate::operator::Connective;
use crate::semantics::tree::{Block, Callee, Element, Expr, Program, Statement};
use crate::source::Span;
use crate::syntax::ast::Chain;

/// The target of a jump until it is aimed.
const UNAIMED: Address = Address(usize::MAX);

pub(crate) fn lower(Program { symbols, main, bodies }: Program) -> Code {
    let code = Code { symbols, steps: Vec::new(), entries: Vec::new(), texts: Vec::new() };
    let mut lowering = Lowering { code, depth: 0 };
    lowering.block(&main);
    lowering.emit(Op::Halt);
    for body in &bodies {
        lowering.code.entries.push(lowering.here());
        lowering.block(body);
        if !ends_in_return(body) {
            lowering.statement(&Statement::Return(Expr::Constant(0)));
        }
    }
    lowering.code
}

fn ends_in_return(block: &Block) -> bool {
    matches!(block.last(), Some(Statement::Return(_)))
}

struct Lowering {
    code: Code,
    depth: usize,
}

impl Lowering {
    fn block(&mut self, block: &Block) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Assign(id, value) => self.consume(value, Op::Store(*id)),
            Statement::Amend(Element { array, index, span }, value) => {
                [array, index, value].into_iter().for_each(|operand| self.value(operand));
                self.emit_at(Op::Amend, *span);
            }
            Statement::Write(bytes) => {
                self.emit(Op::Write(TextId(self.code.texts.len())));
                self.code.texts.push(bytes.clone());
            }
            Statement::PrintByte(value) => self.consume(value, Op::PrintByte),
            Statement::PrintNumber(value) => self.consume(value, Op::PrintNumber),
            Statement::ScanByte(id) => {
                self.emit(Op::ScanByte);
                self.emit(Op::Store(*id));
            }
            Statement::ScanNumber(id) => {
                self.emit(Op::ScanNumber);
                self.emit(Op::Store(*id));
            }
            Statement::If { arms, otherwise } => {
                let mut to_end = Vec::new();
                for (number, (condition, block)) in (1..).zip(arms) {
                    let to_next = self.jumps_if(false, condition);
                    self.block(block);
                    if (number < arms.len() || !otherwise.is_empty()) && !ends_in_return(block) {
                        to_end.push(self.emit(Op::Jump(UNAIMED)));
                    }
                    self.land(to_next);
                }
                self.block(otherwise);
                self.land(to_end);
            }
            Statement::While(condition, body) => {
                let to_end = self.jumps_if(false, condition);
                let top = self.here();
                self.block(body);
                let to_top = self.jumps_if(true, condition);
                self.aim(to_top, top);
                self.land(to_end);
            }
            Statement::Return(value) => self.consume(value, Op::Return),
            Statement::Discard(value) => self.consume(value, Op::Drop),
        }
    }

    fn consume(&mut self, value: &Expr, op: Op) {
        self.value(value);
        self.emit(op);
    }

    fn value(&mut self, expr: &Expr) {
        match expr {
            Expr::Constant(value) => _ = self.emit(Op::Push(*value)),
            Expr::Variable(id) => _ = self.emit(Op::Load(*id)),
            Expr::Not(operand) => self.consume(operand, Op::Not),
            Expr::Operations(Chain { first, links }) => {
                self.value(first);
                for link in links {
                    self.value(&link.operand);
                    self.emit_at(Op::Apply(link.operator), link.span);
                }
            }
            Expr::Logic(chain) => {
                let to_false = self.logic_jumps_if(false, chain);
                self.emit(Op::Push(1));
                let to_end = self.emit(Op::Jump(UNAIMED));
                // The 1 is not on the path that follows.
                self.depth -= 1;
                self.land(to_false);
                self.emit(Op::Push(0));
                self.land(vec![to_end]);
            }
            Expr::Call(callee, arguments, span) => {
                arguments.iter().for_each(|argument| self.value(argument));
                let op = match *callee {
                    Callee::Array => Op::Array,
                    Callee::Free => Op::Free,
                    Callee::Procedure(id) => Op::Call(id),
                };
                self.emit_at(op, *span);
            }
            Expr::Index(Element { array, index, span }) => {
                self.value(array);
                self.value(index);
                self.emit_at(Op::Index, *span);
            }
        }
    }

    /// Emits code that jumps if `condition` has this `truth` and otherwise runs on. Gives the jumps.
    fn jumps_if(&mut self, truth: bool, condition: &Expr) -> Vec<Address> {
        match condition {
            Expr::Constant(value) if (*value != 0) == truth => vec![self.emit(Op::Jump(UNAIMED))],
            Expr::Constant(_) => Vec::new(),
            Expr::Not(operand) => self.jumps_if(!truth, operand),
            Expr::Logic(chain) => self.logic_jumps_if(truth, chain),
            _ => {
                self.value(condition);
                vec![self.emit(Op::JumpIf(truth, UNAIMED))]
            }
        }
    }

    fn logic_jumps_if(&mut self, truth: bool, chain: &Chain<Connective, Expr>) -> Vec<Address> {
        // The jumps taken when the chain so far is false, and when it is true. Each kind passes
        // over the operands that it makes needless.
        let mut taken = [Vec::new(), Vec::new()];
        let stops = chain.links.iter().map(|link| link.operator.stops_on()).chain([truth]);
        for (operand, stops_on) in chain.operands().zip(stops) {
            taken[usize::from(stops_on)].extend(self.jumps_if(stops_on, operand));
            self.land(take(&mut taken[usize::from(!stops_on)]));
        }
        take(&mut taken[usize::from(truth)])
    }

    fn here(&self) -> Address {
        Address(self.code.steps.len())
    }

    fn land(&mut self, jumps: Vec<Address>) {
        self.aim(jumps, self.here());
    }

    fn aim(&mut self, jumps: Vec<Address>, target: Address) {
        for jump in jumps {
            if let Op::Jump(aim) | Op::JumpIf(_, aim) = &mut self.code.steps[jump.0].op {
                *aim = target;
            }
        }
    }

    fn emit(&mut self, op: Op) -> Address {
        self.emit_at(op, Span::default())
    }

    fn emit_at(&mut self, op: Op, span: Span) -> Address {
        let (pops, pushes) = match op {
            Op::Jump(_) | Op::Write(_) | Op::Halt => (0, 0),
            Op::Push(_) | Op::Load(_) | Op::ScanByte | Op::ScanNumber => (0, 1),
            Op::Store(_) | Op::Drop | Op::JumpIf(..) | Op::Return => (1, 0),
            Op::PrintByte | Op::PrintNumber => (1, 0),
            Op::Not | Op::Array | Op::Free => (1, 1),
            Op::Apply(_) | Op::Index => (2, 1),
            Op::Amend => (3, 0),
            Op::Call(id) => (self.code.symbols[id].parameters, 1),
        };
        let address = self.here();
        self.code.steps.push(Step { op, depth: self.depth, span });
        self.depth = self.depth - pops + pushes;
        address
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::semantics::resolve::tests::resolved;

    pub(crate) fn lowered(text: &str) -> Code {
        lower(resolved(text))
    }

    fn listing(text: &str) -> String {
        let code = lowered(text);
        code.steps.iter().map(|step| code.show(step.op).to_string()).collect::<Vec<_>>().join("; ")
    }

    #[test]
    fn operands_come_before_their_operator() {
        assert_eq!(listing("printnum 1 + (2 * 3)"), "push 1; push 2; push 3; *; +; printnum; halt");
    }

    #[test]
    fn a_condition_is_only_jumps() {
        assert_eq!(
            listing("scan a  if (NOT a) OR a AND a then { print \"y\" }"),
            "scan; store a; load a; jump-if-false 6; load a; jump-if-false 9; \
             load a; jump-if-false 9; write \"y\"; halt"
        );
    }

    #[test]
    fn a_loop_tests_at_its_bottom() {
        assert_eq!(
            listing("scan a  while a do { scan a }"),
            "scan; store a; load a; jump-if-false 8; scan; store a; load a; jump-if-true 4; halt"
        );
    }

    #[test]
    fn procedures_follow_the_main_program() {
        assert_eq!(
            lowered("procedure p(a) {} p(7)").to_string(),
            "    0  push 7\n    1  call p\n    2  drop\n    3  halt\n\
             procedure p(a)\n    4  push 0\n    5  return\n"
        );
    }
}
