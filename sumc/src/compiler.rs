//! The pipeline: each pass in order, as far as the caller wants to go.

use std::io::{BufRead, Write};
use std::{panic, thread};

use um_cli::text::outline::Outline;
use um_isa::Image;

use crate::codegen::translate::{Options, Translation, translate};
use crate::diagnostic::{Diagnostic, Problem, Severity};
use crate::error::{Error, RunError, RunReport};
use crate::flow::{build::build, display::display, ir::Unit};
use crate::limits::{MAX_DIAGNOSTICS, STACK_BYTES};
use crate::optimise::{lookups, optimise};
use crate::postfix::{code::Code, interpret::interpret, lower::lower};
use crate::semantics::resolve::{Resolved, mistakes_of_meaning, resolve, resolve_with_names};
use crate::semantics::{fold::fold, outline::outline, tree};
use crate::source::Source;
use crate::suggestion::{MAX_RECHECKED_BYTES, Mistake, Mistakes};
use crate::syntax::token::{Lexed, Listing, Token};
use crate::syntax::{ast, contextual::tokens, lint::lint, parse::parse};

/// A pass whose result can be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Stage {
    /// The tokens, with their positions
    Tokens,
    /// The syntax tree
    Ast,
    /// The variables and procedures
    Symbols,
    /// The tree after the partial evaluator
    Folded,
    /// The code for the stack machine
    Postfix,
    /// UM assembly, which um-asm turns into the same image
    Asm,
    /// The three-address code that the assembly is made from
    Ir,
}

/// Compiles one source, and keeps its warnings.
///
/// ```
/// use sumc::{Compiler, Source, Stage};
///
/// let source = Source::decode("nine.sum", b"printnum 1 + 2 * 3")?;
/// let mut compiler = Compiler::new(&source);
/// assert_eq!(compiler.emit(Stage::Folded)?, "write \"9\"\n");
/// assert_eq!(compiler.warnings()[0].column(), 16);
/// # Ok::<(), sumc::Error>(())
/// ```
#[derive(Debug)]
pub struct Compiler<'a> {
    source: &'a Source,
    optimise: bool,
    warnings: Vec<Diagnostic>,
    /// How many bytes may be checked again, to try the suggestions for errors.
    trial_budget: usize,
}

impl<'a> Compiler<'a> {
    /// A compiler that optimises.
    pub fn new(source: &'a Source) -> Self {
        Compiler { source, optimise: true, warnings: Vec::new(), trial_budget: MAX_RECHECKED_BYTES }
    }

    /// Turns optimisation on or off. The program does the same either way.
    #[must_use]
    pub fn optimise(self, optimise: bool) -> Self {
        Compiler { optimise, ..self }
    }

    /// Checks the source and compiles it.
    pub fn compile(&mut self) -> Result<Program<'a>, Error> {
        self.on_deep_stack(Self::program)
    }

    /// The result of a pass, as text for people. Errors that only later passes find go unnoticed.
    pub fn emit(&mut self, stage: Stage) -> Result<String, Error> {
        let text = self.source.text();
        self.on_deep_stack(|compiler| match stage {
            Stage::Tokens => Ok(Listing { tokens: &compiler.tokens()?, text }.to_string()),
            Stage::Ast => Ok(compiler.ast()?.to_string()),
            Stage::Symbols => Ok(compiler.tree()?.symbols.to_string()),
            Stage::Folded => Ok(compiler.tree()?.to_string()),
            Stage::Postfix => Ok(compiler.program()?.code.to_string()),
            Stage::Ir => {
                let program = compiler.program()?;
                Ok(display(&program.unit(program.optimise), &program.code).to_string())
            }
            Stage::Asm => Ok(compiler.program()?.translate(false)?.into_text()),
        })
    }

    /// For an editor: the errors or else the warnings, and the names, even of unfinished text.
    /// In haste it tries fewer suggestions, so an error in a long source may lack its hint.
    #[doc(hidden)]
    pub fn analyse(mut self, is_hasty: bool) -> Result<(Vec<Diagnostic>, Outline), Error> {
        const HASTY_BUDGET: usize = 256 << 10;
        if is_hasty {
            self.trial_budget = HASTY_BUDGET;
        }
        let text = self.source.text();
        self.on_deep_stack(|compiler| {
            let (ast, mistakes) = parse(text, tokens(text));
            let (resolved, names) = resolve_with_names(text, &ast);
            let checked = compiler.check_syntax(&ast, mistakes);
            let diagnostics = match checked.and_then(|()| compiler.check_meaning(resolved)) {
                Err(Error::Invalid(errors)) => errors,
                _ => std::mem::take(&mut compiler.warnings),
            };
            Ok((diagnostics, outline(text, names)))
        })
    }

    /// The warnings of the last call of [`compile`](Self::compile) or [`emit`](Self::emit).
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn tokens(&self) -> Result<Vec<Token>, Error> {
        let Lexed { tokens, problems, .. } = tokens(self.source.text());
        let mistakes = Vec::from_iter(problems.into_iter().take(MAX_DIAGNOSTICS).map(Into::into));
        if mistakes.is_empty() { Ok(tokens) } else { Err(self.invalid(Mistakes::Syntax(mistakes))) }
    }

    fn ast(&mut self) -> Result<ast::Program<'a>, Error> {
        let (ast, mistakes) = parse(self.source.text(), tokens(self.source.text()));
        self.check_syntax(&ast, mistakes).map(|()| ast)
    }

    fn check_syntax(&mut self, ast: &ast::Program, mistakes: Vec<Mistake>) -> Result<(), Error> {
        if !mistakes.is_empty() {
            return Err(self.invalid(Mistakes::Syntax(mistakes)));
        }
        self.warn(lint(self.source, ast));
        Ok(())
    }

    fn tree(&mut self) -> Result<tree::Program, Error> {
        let resolved = resolve(self.source.text(), &self.ast()?);
        let tree = self.check_meaning(resolved)?;
        Ok(if self.optimise { fold(tree) } else { tree })
    }

    fn check_meaning(&mut self, resolved: Resolved) -> Result<tree::Program, Error> {
        // What is not understood, such as `pritn 1`, draws warnings that would only mislead.
        let resolved = resolved.inspect_err(|_| self.warnings.clear());
        let (tree, warnings) =
            resolved.map_err(|errors| self.invalid(Mistakes::Meaning(errors)))?;
        self.warn(warnings);
        Ok(tree)
    }

    fn program(&mut self) -> Result<Program<'a>, Error> {
        Ok(Program { source: self.source, code: lower(self.tree()?), optimise: self.optimise })
    }

    fn warn(&mut self, warnings: Vec<Problem>) {
        self.warnings.extend(self.locate(Severity::Warning, warnings));
        self.warnings.sort_by_key(|warning| (warning.line(), warning.column()));
        self.warnings.truncate(MAX_DIAGNOSTICS);
    }

    fn invalid(&self, mistakes: Mistakes) -> Error {
        Error::Invalid(self.locate(
            Severity::Error,
            mistakes.with_working_suggestions(self.source.text(), mistakes_in, self.trial_budget),
        ))
    }

    fn locate(&self, severity: Severity, problems: Vec<Problem>) -> Vec<Diagnostic> {
        problems
            .into_iter()
            .map(|found| Diagnostic::new(severity, found, self.source.decoded()))
            .collect()
    }

    /// Trees are built, walked and dropped by recursion, so they live only on a stack that is
    /// known to hold the deepest nesting allowed, whatever the caller's stack is.
    fn on_deep_stack<T: Send>(
        &mut self,
        passes: impl FnOnce(&mut Self) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        self.warnings.clear();
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            let running = builder.spawn_scoped(scope, || passes(self)).map_err(Error::Thread)?;
            running.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
        })
    }
}

fn mistakes_in(text: &str) -> Option<Mistakes> {
    match parse(text, tokens(text)) {
        (ast, none) if none.is_empty() => mistakes_of_meaning(&ast).map(Mistakes::Meaning),
        (_, mistakes) => Some(Mistakes::Syntax(mistakes)),
    }
}

/// A checked program, ready to become a UM image or to run directly.
#[derive(Debug)]
pub struct Program<'a> {
    source: &'a Source,
    code: Code,
    optimise: bool,
}

impl Program<'_> {
    /// The program for any Universal Machine.
    pub fn image(&self) -> Result<Image, Error> {
        Ok(self.translate(false)?.image())
    }

    /// The same code, followed by debugging information that includes the source.
    pub fn image_with_debug_info(&self) -> Result<Image, Error> {
        self.translate(true)?.image_with_debug_info(self.source, self.optimise)
    }

    /// Interprets the program, with the same output and the same failures as its image. Each
    /// `print` is one write to `output`, and each postfix instruction is one line of the `trace`.
    pub fn run(
        &self,
        input: impl BufRead,
        output: impl Write,
        trace: Option<&mut dyn Write>,
    ) -> Result<(), RunError> {
        self.run_with_report(input, output, trace).map_err(RunReport::into_error)
    }

    /// As [`run`](Self::run), but a failure comes with the calls that led to it.
    pub fn run_with_report(
        &self,
        mut input: impl BufRead,
        mut output: impl Write,
        trace: Option<&mut dyn Write>,
    ) -> Result<(), RunReport> {
        interpret(&self.code, self.source, &mut input, &mut output, trace)
    }

    fn unit(&self, optimises: bool) -> Unit {
        let mut unit = build(&self.code);
        if optimises {
            optimise(&mut unit, &self.code.symbols);
        } else {
            lookups::at_every_access(&mut unit);
        }
        unit
    }

    /// Optimised code can be the larger, so a program that does not fit is tried unoptimised too.
    fn translate(&self, takes_notes: bool) -> Result<Translation<'_>, Error> {
        let attempt = |optimises: bool| {
            let options = Options { keeps_variables: !optimises, takes_notes };
            translate(self.unit(optimises), &self.code, options)
        };
        let fitting = self.optimise.then(|| attempt(true)).flatten().or_else(|| attempt(false));
        fitting.ok_or_else(|| Error::ImageTooLarge { name: self.source.name().into() })
    }
}
