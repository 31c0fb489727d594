//! `um-aot`: translates a Universal Machine program into a native executable.
#![forbid(unsafe_code)]

mod arguments;
mod driven;
mod source_folder;
mod status;

use std::error::Error;
use std::io::{Write, stderr};
use std::process::ExitCode;
use std::sync::Arc;
use std::thread;

use clap::Parser;
use rustix::process::{Resource, getrlimit};
use um_aot::{Mode, Options, RunAllocator};
use um_cli::{Blocking, Content, Input, Output};
use um_isa::Image;

use arguments::{Arguments, TOOL, View};
use status::StatusLine;

/// The most bytes of training input.
const MAX_TRAINING: u64 = 256 << 20;

#[global_allocator]
static ALLOCATOR: RunAllocator = RunAllocator::new();

fn main() -> ExitCode {
    um_cli::finish(TOOL, run(&parse().with_state_spelt_out()))
}

/// The parser takes a kilobyte of stack for each option, so under a tight `ulimit -s` it gets a thread.
fn parse() -> Arguments {
    const AMPLE_STACK: u64 = 256 << 10;
    let is_tight = getrlimit(Resource::Stack).current.is_some_and(|bytes| bytes < AMPLE_STACK);
    let on_thread = || thread::Builder::new().spawn(Arguments::parse).ok()?.join().ok();
    is_tight.then(on_thread).flatten().unwrap_or_else(Arguments::parse)
}

fn run(arguments: &Arguments) -> Result<ExitCode, Box<dyn Error>> {
    if arguments.manuals.print::<Arguments>()? {
        return Ok(ExitCode::SUCCESS);
    }
    if arguments.wants_tuning_help() {
        let output = Output::prepare(None, Content::Text, &[])?;
        output.write(arguments.options(None).tuning_help().as_bytes())?;
        return Ok(ExitCode::SUCCESS);
    }
    let input = Input::new(arguments.file.as_deref());
    let train = arguments.train.as_deref().map(|path| Input::new(Some(path)));
    if input.path().is_none() && train.as_ref() == Some(&input) {
        arguments::refuse("the program and --train cannot both come from standard input");
    }
    // A snapshot brings its own array 0, and standard input is then the program's.
    let needs_image = arguments.file.is_some() || arguments.resume.is_none();
    let image = if needs_image { Image::read(&input)? } else { um_isa::assemble("halt")? };
    if let Some(mistake) = image.suspicion() {
        um_cli::warn(TOOL, format_args!("{}: {mistake}", input.name()));
    }
    let others = [&arguments.resume, &arguments.script, &arguments.record].into_iter().flatten();
    let others: Vec<Input> = others.map(|path| Input::new(Some(path))).collect();
    um_isa::debug::warn_if_damaged(&image, TOOL, &input.name());
    let inputs: Vec<&Input> = train.iter().chain(&others).chain([&input]).collect();
    let content = if arguments.emit.is_some() { Content::Text } else { Content::Executable };
    let destination = arguments.destination(input.path());
    let output =
        destination.map(|path| Output::prepare(Some(&path), content, &inputs)).transpose()?;
    let training = train.as_ref().map(|train| train.read_text(MAX_TRAINING)).transpose()?;

    let options = arguments.options(training);
    if let Some(version) = &arguments.driven {
        let start = || driven::start(arguments, &image, options, version);
        return Err(RunAllocator::guard(start, out_of_memory).unwrap_err());
    }
    if output.is_some() || arguments.stats {
        let output = output.map(Arc::new);
        let last_resort = last_resort(arguments, &image, &options, output.clone())?;
        RunAllocator::guard(|| translate(arguments, &image, options.clone(), output), last_resort)?;
    }
    if arguments.run {
        um_aot::run(image, &options, arguments.run_options())?;
    }
    Ok(ExitCode::SUCCESS)
}

fn out_of_memory() -> i32 {
    um_cli::finish(TOOL, Err("out of memory while translating; -Os and --interpret need less"));
    1
}

/// What to do if translation runs out of memory. Where that is likely and only an executable is wanted,
/// one without native code is kept ready.
fn last_resort(
    arguments: &Arguments,
    image: &Image,
    options: &Options,
    output: Option<Arc<Output>>,
) -> Result<impl FnOnce() -> i32 + use<>, um_aot::Error> {
    let mut plain = options.clone();
    plain.mode = Mode::Interpret;
    let is_useful = !arguments.run
        && arguments.emit.is_none()
        && options.mode != plain.mode
        && um_runtime::hosted::are_mappings_limited();
    let make = || um_aot::translate(image, plain, |_| {})?.executable();
    let executable = is_useful.then(|| RunAllocator::guard(make, out_of_memory)).transpose()?;
    Ok(move || {
        let Some((output, executable)) = output.zip(executable) else { return out_of_memory() };
        um_cli::warn(
            TOOL,
            "the system refused memory to the translation, so the executable only interprets",
        );
        let written = output.write(&executable).map(|()| ExitCode::SUCCESS);
        (um_cli::finish(TOOL, written) != ExitCode::SUCCESS).into()
    })
}

fn translate(
    arguments: &Arguments,
    image: &Image,
    mut options: Options,
    output: Option<Arc<Output>>,
) -> Result<(), Box<dyn Error>> {
    let find_source = || source_folder::find(image, arguments.file.as_deref());
    options.source_folder = arguments.source_folder.clone().or_else(find_source);
    let status = StatusLine::new();
    let translation = um_aot::translate(image, options, |progress| status.show(progress))?;
    drop(status);
    translation.warnings().iter().for_each(|warning| um_cli::warn(TOOL, warning));
    if arguments.stats {
        Blocking(stderr()).write_all(translation.summary().to_string().as_bytes())?;
    }
    if let Some(output) = output {
        output.write(&match arguments.emit {
            None => translation.executable()?,
            Some(View::Ir) => translation.ir().to_string().into_bytes(),
            Some(View::Asm) => translation.assembly().to_string().into_bytes(),
            Some(View::Dot) => translation.graph().to_string().into_bytes(),
        })?;
    }
    if !arguments.run {
        // Freeing millions of small pieces one by one would only delay the exit.
        std::mem::forget(translation);
    }
    Ok(())
}
