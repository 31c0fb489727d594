//! Finding the tools, after building them once per process.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// The environment variable that says where `um-aot --run` keeps its cache.
pub const CACHE_HOME: &str = "XDG_CACHE_HOME";

/// A command-line tool of this workspace.
///
/// The first use runs `cargo build --release`. If `UM_TOOLS` names a folder, nothing is built and
/// the binaries in that folder are used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    /// `um-aot`.
    Aot,
    /// `um-asm`.
    Asm,
    /// `um-ref`.
    Ref,
    /// `sumc`.
    Sumc,
    /// `um-test`.
    Test,
    /// `um-lsp`.
    Lsp,
    /// `um-dap`.
    Dap,
}

impl Tool {
    const ALL: [Tool; 7] =
        [Tool::Aot, Tool::Asm, Tool::Ref, Tool::Sumc, Tool::Test, Tool::Lsp, Tool::Dap];

    /// The name of the binary.
    pub fn name(self) -> &'static str {
        match self {
            Tool::Aot => "um-aot",
            Tool::Asm => "um-asm",
            Tool::Ref => "um-ref",
            Tool::Sumc => "sumc",
            Tool::Test => "um-test",
            Tool::Lsp => "um-lsp",
            Tool::Dap => "um-dap",
        }
    }

    /// The absolute path of the binary. Panics if the build fails.
    pub fn path(self) -> PathBuf {
        static FOLDER: OnceLock<Result<PathBuf, String>> = OnceLock::new();
        let folder = FOLDER.get_or_init(|| match env::var_os("UM_TOOLS") {
            Some(folder) => std::path::absolute(folder).map_err(|error| error.to_string()),
            None => build(),
        });
        folder.as_ref().unwrap_or_else(|error| panic!("no tools: {error}")).join(self.name())
    }

    /// A command for the tool, whose messages have no colour unless it finds a terminal.
    pub fn command(self) -> Command {
        plain_command(&self.path())
    }
}

/// The folder that holds `Cargo.lock` and `fixtures/`.
pub fn workspace_root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is in the workspace")
}

/// A command without the user's cache, or settings for colour and statistics.
pub(crate) fn plain_command(program: &Path) -> Command {
    let mut command = Command::new(program);
    for setting in ["CLICOLOR", "CLICOLOR_FORCE", "NO_COLOR", "UM_STATS", "UM_HANDOVER_SEED"] {
        command.env_remove(setting);
    }
    hide_users_cache(&mut command);
    command
}

/// Unless `command` says where its cache is, names a place where there can be none.
pub(crate) fn hide_users_cache(command: &mut Command) {
    if command.get_envs().all(|(name, _)| name != CACHE_HOME) {
        command.env(CACHE_HOME, "/dev/null");
    }
}

fn build() -> Result<PathBuf, String> {
    let target = target_folder();
    let built = Command::new(env!("CARGO"))
        .current_dir(workspace_root())
        .args(["build", "--release", "--quiet", "--target-dir"])
        .arg(&target)
        .args(Tool::ALL.map(|tool| format!("--bin={}", tool.name())))
        .output()
        .map_err(|error| format!("cannot run cargo: {error}"))?;
    if built.status.success() {
        Ok(target.join("release"))
    } else {
        Err(String::from_utf8_lossy(&built.stderr).into_owned())
    }
}

/// Cargo's folder around this very binary, which is right however that was configured.
fn target_folder() -> PathBuf {
    let this = env::current_exe().unwrap_or_default();
    match this.ancestors().find(|folder| folder.join(".rustc_info.json").exists()) {
        Some(folder) => folder.to_owned(),
        None => workspace_root().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into())),
    }
}
