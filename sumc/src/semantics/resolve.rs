//! Binds each name to its variable or procedure, and reports every use that makes no sense.
//!
//! Variables and procedures have separate names. After an error the pass goes on with a stand-in
//! value, to find the other errors, and its tree is thrown away.

use std::collections::HashMap;

use cranelift_entity::PrimaryMap;

use super::counters::Counters;
use super::outline::{Meaning, Names};
use super::symbols::{Procedure, ProcedureId, Symbols, Variable, VariableId};
use super::tree::{Action, Arm, Block, BuiltIn, Callee, Element, Expr, Program, Statement};
use super::unknown::{Role, Unknown};
use super::{printed_arrays, unread};
use crate::diagnostic::{Advice, Problem, abridge};
use crate::format::Format;
use crate::limits::MAX_DIAGNOSTICS;
use crate::listing::listed;
use crate::operator::{Arithmetic, Operator};
use crate::source::Span;
use crate::suggestion::{Mistake, Suggestion};
use crate::syntax::ast::{self, Chain, ExprKind, Item, Link, Name, StatementKind};

const STAND_IN: Expr = Expr::Constant(0);

/// The program and its warnings, or its errors in the order of the source.
pub(crate) type Resolved = Result<(Program, Vec<Problem>), Vec<Mistake>>;

pub(crate) fn resolve(text: &str, program: &ast::Program) -> Resolved {
    let (program, resolver) = Resolver::run(program, None);
    resolver.conclude(text, program)
}

/// Also gives what each name refers to, whether there are errors or not.
pub(crate) fn resolve_with_names(text: &str, program: &ast::Program) -> (Resolved, Names) {
    let (program, mut resolver) = Resolver::run(program, Some(Vec::new()));
    let mentions = resolver.mentions.take().unwrap_or_default();
    let names = Names { symbols: program.symbols.clone(), mentions };
    (resolver.conclude(text, program), names)
}

/// Only the errors, if there are any.
pub(crate) fn mistakes_of_meaning(program: &ast::Program) -> Option<Vec<Mistake>> {
    Some(Resolver::run(program, None).1.into_errors()).filter(|errors| !errors.is_empty())
}

#[derive(Default)]
struct Resolver<'a> {
    symbols: Symbols,
    declarations: PrimaryMap<ProcedureId, &'a ast::Procedure<'a>>,
    callees: HashMap<&'a str, Callee>,
    globals: HashMap<&'a str, VariableId>,
    locals: HashMap<&'a str, VariableId>,
    procedure: Option<ProcedureId>,
    /// How many loops surround the statement at hand.
    loops: usize,
    /// The operand that the statement at hand starts with, if any, and its role.
    leading: Option<(Span, Role)>,
    counters: Counters,
    errors: Vec<Mistake>,
    /// The positions in `errors` that are about unknown variables, with their names.
    unknown: Vec<(usize, &'a str)>,
    /// What each name means, if an editor wants to know.
    mentions: Option<Vec<(Span, Meaning)>>,
}

impl<'a> Resolver<'a> {
    fn run(
        program: &'a ast::Program<'a>,
        mentions: Option<Vec<(Span, Meaning)>>,
    ) -> (Program, Self) {
        let callees = BuiltIn::ALL.map(|built_in| (built_in.name(), Callee::BuiltIn(built_in)));
        let mut resolver = Resolver { callees: callees.into(), mentions, ..Resolver::default() };
        for item in &program.items {
            if let Item::Procedure(procedure) = item {
                resolver.declare(procedure);
            }
        }
        let (mut main, mut bodies) = (Vec::new(), PrimaryMap::new());
        for item in &program.items {
            match item {
                Item::Statement(statement) => main.push(resolver.statement(statement)),
                Item::Procedure(procedure) => {
                    bodies.push(resolver.body(bodies.next_key(), procedure));
                }
            }
        }
        (Program { symbols: std::mem::take(&mut resolver.symbols), main, bodies }, resolver)
    }

    fn conclude(self, text: &str, program: Program) -> Resolved {
        if !self.errors.is_empty() {
            return Err(self.into_errors());
        }
        let mut warnings = self.counters.warnings(text, &program.symbols);
        warnings.extend(unread::warnings(text, &program));
        warnings.extend(printed_arrays::warnings(text, &program));
        Ok((program, warnings))
    }

    fn into_errors(mut self) -> Vec<Mistake> {
        // Only now is it known which unknown names are merely bound too late.
        for (error, name) in self.unknown {
            if self.globals.contains_key(name) {
                let Mistake { problem, suggestions } = &mut self.errors[error];
                problem.hints =
                    vec!["a global is visible only below its first `let`; move that up".into()];
                suggestions.clear();
            }
        }
        self.errors.sort_by_key(Mistake::start);
        self.errors
    }

    fn mention(&mut self, name: Name, meaning: Meaning) {
        if let Some(mentions) = &mut self.mentions {
            mentions.push((name.span, meaning));
        }
    }

    /// Suggestions are costly to find, so an error is only built if there is room for it.
    fn report<E: Into<Mistake>>(&mut self, error: impl FnOnce(&mut Self) -> E) {
        if self.errors.len() < MAX_DIAGNOSTICS {
            let error = error(self).into();
            self.errors.push(error);
        }
    }

    fn declare(&mut self, declaration: &'a ast::Procedure<'a>) {
        let ast::Procedure { name, parameters, end, .. } = declaration;
        let callee = Callee::Procedure(self.declarations.push(declaration));
        self.mention(*name, Meaning::Callee(callee));
        self.symbols.procedures.push(Procedure {
            name: name.text.to_owned(),
            start: name.span,
            end: *end,
            parameters: parameters.len(),
            locals: Vec::new(),
        });
        let fault = match self.callees.insert(name.text, callee) {
            None => return,
            Some(Callee::BuiltIn(built_in)) if built_in.is_replaceable() => return,
            Some(Callee::Procedure(_)) => "is declared twice",
            Some(Callee::BuiltIn(_)) => "is built in",
        };
        self.report(|_| {
            Problem::new(name.span, format!("the procedure `{}` {fault}", abridge(name.text)))
                .hint("give this one another name")
        });
    }

    fn body(&mut self, id: ProcedureId, declaration: &ast::Procedure<'a>) -> Block {
        self.procedure = Some(id);
        for &name in &declaration.parameters {
            if self.locals.contains_key(name.text) {
                let message = format!("two parameters are named `{}`", abridge(name.text));
                self.report(|_| Problem::new(name.span, message));
            }
            let id = self.new_variable(name);
            self.mention(name, Meaning::Variable(id));
        }
        let body = self.block(&declaration.body);
        (self.procedure, self.locals) = (None, HashMap::new());
        body
    }

    fn block(&mut self, block: &ast::Block<'a>) -> Block {
        block.iter().map(|statement| self.statement(statement)).collect()
    }

    fn statement(&mut self, &ast::Statement { ref kind, span }: &ast::Statement<'a>) -> Statement {
        self.counters.begin_statement();
        let action = match kind {
            StatementKind::Let(name, value) => {
                let (value, id) = (self.value_or_zero(value.as_ref()), self.bind(*name));
                if self.symbols[id].owner.is_none() {
                    self.counters.assign_global(self.procedure, id, span);
                }
                Action::Assign(id, value)
            }
            StatementKind::Local(name, value) => {
                let value = self.value_or_zero(value.as_ref());
                self.declare_local(*name, span);
                Action::Assign(self.bind(*name), value)
            }
            StatementKind::Amend(element, value) => {
                Action::Amend(self.element(element), self.expr(value))
            }
            StatementKind::Print(format, value) => self.print(*format, value),
            StatementKind::Scan(format, name) => Action::Scan(*format, self.bind(*name)),
            StatementKind::If { arms, otherwise } => Action::If {
                arms: arms.iter().map(|(condition, block)| self.arm(condition, block)).collect(),
                otherwise: self.block(otherwise),
            },
            StatementKind::While(condition, body) => self.while_loop(condition, body),
            StatementKind::Break => self.in_loop(Action::Break, "break", span),
            StatementKind::Continue => self.in_loop(Action::Continue, "continue", span),
            StatementKind::Return(value) => {
                if self.procedure.is_none() {
                    let problem = Problem::new(span, "`return` is outside any procedure");
                    let hint = "to end the program, write `halt()`".to_owned();
                    let suggestion = Suggestion::replace(span, "halt()", hint);
                    self.report(|_| Mistake::from(problem).or_try(Some(suggestion)));
                }
                Action::Return(self.value_or_zero(value.as_ref()))
            }
            StatementKind::Expr(value) => {
                let role = value.assignment_sign().map_or(Role::Command, |_| Role::Assigned);
                self.leading = Some((value.first_operand().span, role));
                Action::Discard(self.expr(value))
            }
        };
        Statement { action, span }
    }

    fn declare_local(&mut self, name: Name<'a>, statement: Span) {
        if self.procedure.is_none() {
            let start = statement.range().start;
            let keyword = Span::new(start..start + "local".len());
            let suggestion = Suggestion::replace(keyword, "let", "write `let`".into());
            let problem = Problem::new(keyword, "`local` is outside any procedure");
            self.report(|_| Mistake::from(problem).or_try(Some(suggestion)));
        } else if !self.locals.contains_key(name.text) {
            self.new_variable(name);
        }
    }

    fn arm(&mut self, condition: &ast::Expr<'a>, block: &ast::Block<'a>) -> Arm {
        Arm { condition: self.expr(condition), span: condition.span, block: self.block(block) }
    }

    fn while_loop(&mut self, condition: &ast::Expr<'a>, body: &ast::Block<'a>) -> Action {
        let mut open = self.counters.begin_loop();
        let condition = self.expr(condition);
        self.counters.end_condition(&mut open);
        self.loops += 1;
        let body = self.block(body);
        self.loops -= 1;
        self.counters.end_loop(self.procedure, open);
        Action::While(condition, body)
    }

    fn in_loop(&mut self, action: Action, keyword: &str, span: Span) -> Action {
        if self.loops == 0 {
            self.report(|_| Problem::new(span, format!("`{keyword}` is outside any loop")));
        }
        action
    }

    fn print(&mut self, format: Format, value: &ast::Expr<'a>) -> Action {
        if let (Format::Byte, Some(size)) = (format, value.negated_integer()) {
            return Action::Write((-i64::from(size)).to_string().into_bytes());
        }
        match (format, &value.kind, &value.ungrouped().kind) {
            (Format::Byte, &ExprKind::Integer(number), _) => {
                Action::Write(Format::Unsigned.encode(number))
            }
            (Format::Byte, _, ExprKind::String(text)) => Action::Write(text.clone().into_bytes()),
            _ => Action::Print(format, self.expr(value)),
        }
    }

    fn value_or_zero(&mut self, value: Option<&ast::Expr<'a>>) -> Expr {
        value.map_or(Expr::Constant(0), |value| self.expr(value))
    }

    fn expr(&mut self, expr: &ast::Expr<'a>) -> Expr {
        match &expr.kind {
            ExprKind::Integer(value) => Expr::Constant(*value),
            ExprKind::Character(byte) => Expr::Constant((*byte).into()),
            ExprKind::String(text) => Expr::String(text.clone().into_bytes(), expr.span),
            ExprKind::Variable(name) => self.variable(*name, Role::Value),
            ExprKind::Group(inner) => self.expr(inner),
            ExprKind::Not(operand) => Expr::Not(Box::new(self.expr(operand))),
            ExprKind::Negate(operand) => negated(self.expr(operand), expr.span),
            ExprKind::Array(values) => {
                Expr::Array(values.iter().map(|value| self.expr(value)).collect(), expr.span)
            }
            ExprKind::Operations(chain) => Expr::Operations(self.chain(chain)),
            ExprKind::Logic(chain) => Expr::Logic(self.chain(chain)),
            ExprKind::Call(name, arguments) => self.call(*name, arguments, expr.span),
            ExprKind::Index(element) => Expr::Index(self.element(element)),
        }
    }

    fn variable(&mut self, name: Name<'a>, role: Role) -> Expr {
        let Some(id) = self.lookup(name) else {
            self.report(|resolver| resolver.unknown_variable(name, role));
            return STAND_IN;
        };
        self.mention(name, Meaning::Variable(id));
        self.counters.read(self.procedure, id);
        Expr::Variable(id)
    }

    fn chain<Op: Copy>(&mut self, chain: &Chain<Op, ast::Expr<'a>>) -> Chain<Op, Expr> {
        let first = Box::new(self.expr(&chain.first));
        let links = chain.links.iter().map(|&Link { operator, span, ref operand }| Link {
            operator,
            span,
            operand: self.expr(operand),
        });
        Chain { first, links: links.collect() }
    }

    fn element(&mut self, ast::Element { array, index }: &ast::Element<'a>) -> Element {
        let resolved = match array.kind {
            ExprKind::Variable(name) => self.variable(name, Role::Array),
            _ => self.expr(array),
        };
        Element {
            array: Box::new(resolved),
            index: Box::new(self.expr(index)),
            span: array.span.to(index.span),
        }
    }

    fn call(&mut self, name: Name<'a>, arguments: &[ast::Expr<'a>], span: Span) -> Expr {
        let callee = self.callees.get(name.text).copied();
        match callee {
            None => self.report(|resolver| resolver.unknown_procedure(name, arguments.len(), span)),
            Some(callee) if self.arity(callee) != arguments.len() => {
                self.report(|resolver| resolver.wrong_count(name, callee, arguments.len(), span));
            }
            Some(Callee::Procedure(id)) => self.counters.call(self.procedure, id),
            Some(_) => {}
        }
        callee.into_iter().for_each(|callee| self.mention(name, Meaning::Callee(callee)));
        let arguments = arguments.iter().map(|value| self.expr(value)).collect();
        callee.map_or(STAND_IN, |callee| Expr::Call(callee, arguments, span))
    }

    fn arity(&self, callee: Callee) -> usize {
        match callee {
            Callee::BuiltIn(built_in) => built_in.parameters().len(),
            Callee::Procedure(id) => self.symbols[id].parameters,
        }
    }

    fn lookup(&self, name: Name) -> Option<VariableId> {
        self.locals.get(name.text).or_else(|| self.globals.get(name.text)).copied()
    }

    fn bind(&mut self, name: Name<'a>) -> VariableId {
        let id = self.lookup(name).unwrap_or_else(|| self.new_variable(name));
        self.mention(name, Meaning::Variable(id));
        let variable = &mut self.symbols[id];
        variable.bindings += 1;
        variable.changed_by_calls |= variable.owner != self.procedure;
        id
    }

    fn new_variable(&mut self, name: Name<'a>) -> VariableId {
        let id = self.symbols.variables.next_key();
        let (scope, slots) = match self.procedure {
            Some(owner) => (&mut self.locals, &mut self.symbols.procedures[owner].locals),
            None => (&mut self.globals, &mut self.symbols.globals),
        };
        self.symbols.variables.push(Variable {
            name: name.text.to_owned(),
            span: name.span,
            owner: self.procedure,
            slot: slots.len(),
            bindings: 0,
            changed_by_calls: false,
        });
        scope.insert(name.text, id);
        slots.push(id);
        id
    }

    fn unknown(&self, name: Name<'a>, role: Role) -> Unknown<'a> {
        let starts_here = |(span, _): &(Span, _)| span.range().start == name.span.range().start;
        let leading = self.leading.filter(|leading| role == Role::Value && starts_here(leading));
        let role = leading.map_or(role, |(_, role)| role);
        Unknown { name, role, is_in_procedure: self.procedure.is_some() }
    }

    fn unknown_variable(&mut self, name: Name<'a>, role: Role) -> Mistake {
        self.unknown.push((self.errors.len(), name.text));
        let (unknown, shown) = (self.unknown(name, role), abridge(name.text));
        match self.callees.get(name.text) {
            Some(&callee) if matches!(unknown.role, Role::Command | Role::Value) => {
                let hint = format!("`{shown}` is a procedure; {}", self.usage(name, callee));
                let advice = match self.arity(callee) {
                    0 => Advice::replace(name.span.after(), "()", hint),
                    _ => hint.into(),
                };
                Problem::new(name.span, format!("unknown name `{shown}`")).advise(advice).into()
            }
            _ => unknown.variable(self.locals.keys().chain(self.globals.keys()).copied()),
        }
    }

    fn unknown_procedure(&self, name: Name<'a>, arguments: usize, call: Span) -> Mistake {
        let mut mistake =
            self.unknown(name, Role::Value).procedure(call, self.callees.keys().copied());
        if self.lookup(name).is_some() && arguments == 1 {
            mistake.problem.hints = vec!["this is a variable; an index takes `[` and `]`".into()];
            mistake.suggestions.clear();
        }
        mistake
    }

    fn wrong_count(&self, name: Name, callee: Callee, given: usize, span: Span) -> Problem {
        let (shown, wanted) = (abridge(name.text), self.arity(callee));
        let noun = if wanted == 1 { "argument" } else { "arguments" };
        Problem::new(span, format!("`{shown}` takes {wanted} {noun}, but is given {given}"))
            .hint(self.usage(name, callee))
    }

    fn usage(&self, name: Name, callee: Callee) -> String {
        let parameters = match callee {
            Callee::BuiltIn(built_in) => built_in.parameters().join(", "),
            Callee::Procedure(id) => {
                abridge(&listed(self.declarations[id].parameters.iter()).to_string())
            }
        };
        format!("call it as `{}({parameters})`", abridge(name.text))
    }
}

fn negated(operand: Expr, span: Span) -> Expr {
    if let Expr::Constant(value) = operand {
        return Expr::Constant(value.wrapping_neg());
    }
    let link = Link { operator: Operator::Arithmetic(Arithmetic::Subtract), span, operand };
    Expr::Operations(Chain { first: Box::new(Expr::Constant(0)), links: vec![link] })
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::syntax::parse::tests::parsed;

    pub(crate) fn resolved(text: &str) -> Program {
        resolve(text, &parsed(text)).unwrap().0
    }

    #[test]
    fn a_procedure_sees_its_parameters_and_the_globals_above_it() {
        let text = "let a  let b
                    procedure p(b) { let a = b  let c = a  if c then { scan d } }
                    let c  if c then { scannum e }";
        assert_eq!(
            resolved(text).symbols.to_string(),
            "global 0 a\nglobal 1 b\nglobal 2 c\nglobal 3 e\n\
             procedure p\n  parameter 0 b\n  local 1 c\n  local 2 d\n"
        );
    }

    #[test]
    fn what_was_written_decides_what_print_means() {
        assert_eq!(
            resolved("print 042  print (42)  print 96+1  print (\"a\")").to_string(),
            "write \"42\"\nprint 42\nprint (96 + 1)\nwrite \"a\"\n"
        );
    }
}
