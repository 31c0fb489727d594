//! The `--completions` and `--man` options of every tool.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::{Error, Problem, print};

/// Options that print a description of the tool in place of running it.
///
/// ```
/// use clap::Parser;
///
/// #[derive(Parser)]
/// struct Cli {
///     #[command(flatten)]
///     manuals: um_cli::Manuals,
/// }
///
/// assert!(!Cli::parse_from(["tool"]).manuals.print::<Cli>()?);
/// assert!(Cli::parse_from(["tool", "--man"]).manuals.print::<Cli>()?);
/// # Ok::<(), um_cli::Error>(())
/// ```
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct Manuals {
    /// Print a completion script for SHELL, and exit
    #[arg(long, value_name = "SHELL", exclusive = true, display_order = 900)]
    completions: Option<Shell>,

    /// Print the manual page as roff, and exit
    #[arg(long, exclusive = true, display_order = 901)]
    man: bool,
}

impl Manuals {
    /// Prints what was asked about the command `C`. True if anything was, and the tool is done.
    pub fn print<C: CommandFactory>(&self) -> Result<bool, Error> {
        let mut command = C::command();
        let name = command.get_name().to_owned();
        let mut text = Vec::new();
        if let Some(shell) = self.completions {
            clap_complete::generate(shell, &mut command, name, &mut text);
        } else if self.man {
            clap_mangen::Man::new(command)
                .render(&mut text)
                .map_err(|error| Error { name, problem: Problem::Write(error) })?;
        } else {
            return Ok(false);
        }
        print(text).map(|()| true)
    }
}
