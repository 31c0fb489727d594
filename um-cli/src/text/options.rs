//! The options that the compiler and the assembler share.

/// How errors and warnings are printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum MessageFormat {
    /// With the source line and the place underlined
    Full,
    /// One line each, as `file:line:column: error: text`, which editors can jump from
    Short,
}

/// The `--check` and `--message-format` options of the compiler and the assembler.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct Checking {
    /// Only report errors and warnings, and write nothing
    #[arg(long, conflicts_with = "output")]
    check: bool,

    /// How to print errors and warnings [default: short with --check, or else full]
    #[arg(long, value_name = "FORMAT")]
    message_format: Option<MessageFormat>,
}

impl Checking {
    /// Whether the tool is to write nothing.
    pub fn only_checks(&self) -> bool {
        self.check
    }

    /// The format that was asked for, or else the default.
    pub fn format(&self) -> MessageFormat {
        let usual = if self.check { MessageFormat::Short } else { MessageFormat::Full };
        self.message_format.unwrap_or(usual)
    }
}
