//! Every `sh` block in the README and the docs runs without error, and every link leads somewhere.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use um_tests::{CACHE_HOME, Tool, run, workspace_root};

/// The length of the real Codex's messages before its dump.
const BANNER_BYTES: usize = 195;

fn pages() -> Vec<PathBuf> {
    let docs =
        fs::read_dir(workspace_root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    docs.chain([workspace_root().join("README.md")]).collect()
}

/// Stands in for the contest's Codex. It dumps a banner and then a program that echoes its input.
fn miniature_codex() -> Vec<u8> {
    let echo = "next: in r1\n nand r2, r1, r1\n jz r2, end\n out r1\n jump next\n end: halt";
    let mut dump = format!("{:>BANNER_BYTES$}", "UM program follows colon:").into_bytes();
    dump.extend(um_isa::assemble(echo).unwrap().to_bytes());
    let printer: String = dump.iter().map(|byte| format!("const r1, {byte}\nout r1\n")).collect();
    um_isa::assemble(&format!("in r1\n{printer}halt")).unwrap().to_bytes()
}

/// Runs the page's blocks as one script, in a folder that looks like a built checkout. Commands that
/// start with `cargo` are skipped, as `.ci/run` runs those itself.
fn run_page(page: &Path) -> String {
    let (folder, tool) = (TempDir::new().unwrap(), Tool::Aot.path());
    let tools = tool.parent().unwrap();
    symlink(workspace_root().join("fixtures"), folder.path().join("fixtures")).unwrap();
    fs::create_dir(folder.path().join("target")).unwrap();
    symlink(tools, folder.path().join("target/release")).unwrap();
    fs::write(folder.path().join("codex.umz"), miniature_codex()).unwrap();

    let text = fs::read_to_string(page).unwrap();
    let blocks =
        text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("sh\n"));
    let script = format!("set -eo pipefail\ncargo() {{ :; }}\n{}", blocks.collect::<String>());
    let mut bash = Command::new("bash");
    bash.args(["-c", &script]).current_dir(folder.path());
    bash.env("HOME", folder.path()).env(CACHE_HOME, folder.path().join(".cache"));
    let finished = run(bash.env("PATH", format!("{}:/usr/bin:/bin", tools.display())), b"");
    assert!(finished.status.success(), "{}: {}", page.display(), finished.stderr);
    String::from_utf8_lossy(&finished.stdout).into_owned()
}

#[test]
fn commands_run() {
    let output: String = pages().iter().map(|page| run_page(page)).collect();
    let mandelbrot =
        fs::read_to_string(workspace_root().join("fixtures/sum/mandelbrot.out")).unwrap();
    for expected in [&mandelbrot, "guest\ncd code\nls\n", "image0_0:", "status 124"] {
        assert!(output.contains(expected), "no command printed {expected:?}");
    }
}

#[test]
fn links_lead_to_files_and_headings() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for link in text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0)) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            if !anchor.is_empty() {
                // An anchor has a hyphen where its heading has a space or a hyphen.
                let target = fs::read_to_string(target).unwrap().to_lowercase();
                let target = target.replace('-', " ").replace(['`', '\''], "");
                let heading = format!("# {}\n", anchor.replace('-', " "));
                assert!(target.contains(&heading), "{}: {link}", page.display());
            }
        }
    }
}
