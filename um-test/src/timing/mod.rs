//! `--time`: how fast a machine is, on runs whose output is checked.

mod figures;
mod workloads;

use std::path::Path;
use std::time::{Duration, Instant};

use um_cli::{Content, Input, Output, printable};
use um_isa::Image;

use figures::Figures;
use workloads::Workload;

use crate::explain::{Explanation, what_happened};
use crate::machine::{LONGEST_TEST_FACTOR, Run, signals};
use crate::oracle::{self, MAX_OUTPUT};
use crate::report::Progress;
use crate::test::Test;
use crate::verdict::Judge;
use crate::{Error, Options, class, table};

const DEFAULT_RUNS: u32 = 5;
/// A workload is made smaller, by powers of ten, until a run takes no longer than this.
const AFFORDABLE: Duration = Duration::from_secs(3);
const SMALLEST_SHARE: u64 = 1000;
/// The oracle is timed only once on an image that takes it longer.
const REPEATABLE: Duration = Duration::from_secs(1);
/// The oracle gets this many times `--timeout` for an image.
const ORACLE_FACTOR: u32 = 60;
/// A machine gets this many times `--timeout` more for each second that the oracle takes.
const FACTOR_PER_SECOND: f64 = 10.0;
const START_UP: &str = "start-up";

/// True if every run is right.
pub(crate) fn run(options: &Options) -> Result<bool, Error> {
    let baseline = options
        .baseline
        .as_deref()
        .map(|path| figures::from_file(&Input::new(Some(path))))
        .transpose()?;
    let output =
        options.save_times.as_deref().map(|path| prepare_saving(path, options)).transpose()?;
    let progress = Progress::new();
    let names = || workloads::ALL.iter().map(|workload| workload.name).chain([START_UP]);
    if let Some(name) =
        options.only.iter().chain(&options.skip).find(|&name| names().all(|known| known != name))
    {
        return Err(Error::UnknownWorkload(
            printable(name),
            names().collect::<Vec<_>>().join(", "),
        ));
    }
    let images = options
        .image
        .iter()
        .map(|path| load(path, options, &progress))
        .collect::<Result<Vec<_>, _>>()?;
    let versus = options
        .versus
        .as_deref()
        .map(|text| class::words(text).ok_or(Error::BadVersus))
        .transpose()?;
    let commands = [&options.command].into_iter().chain(&versus);
    let judges = commands
        .map(|command| Judge::new(command, options.limits(), false))
        .collect::<Result<_, _>>()?;
    let mut bench =
        Bench { options, judges, baseline, progress, results: Vec::new(), is_right: true };

    // Images take the place of our workloads, unless some of those are named too.
    let is_chosen = |name: &str| {
        let is_in = |list: &[String]| list.iter().any(|other| other == name);
        (is_in(&options.only) || options.only.is_empty() && images.is_empty())
            && !is_in(&options.skip)
    };
    let change = if versus.is_some() || bench.baseline.is_some() { "change in time" } else { "" };
    bench.print([
        "workload",
        "instructions",
        "time",
        "noise",
        "a second",
        "peak memory",
        "um-ref's",
        change,
    ])?;
    if is_chosen(START_UP) {
        bench.time(&Test { name: START_UP.into(), ..Test::unnamed("halt") }, None)?;
    }
    for workload in workloads::ALL.iter().filter(|workload| is_chosen(workload.name)) {
        let test = bench.fitted(workload)?;
        bench.time(&test, None)?;
    }
    for (test, oracle_time) in &images {
        bench.time(test, Some(*oracle_time).filter(|&time| time > REPEATABLE))?;
    }
    if let Some(output) = output.filter(|_| bench.is_right) {
        output.write(&figures::to_file(&bench.results))?;
    }
    Ok(bench.is_right)
}

/// An earlier file of times may be replaced, but no other.
fn prepare_saving(path: &Path, options: &Options) -> Result<Output, Error> {
    if path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
        figures::from_file(&Input::new(Some(path)))
            .map_err(|_| Error::WouldReplace(printable(path)))?;
    }
    let input = options.input.as_deref().map(|path| Input::new(Some(path)));
    Ok(Output::prepare(Some(path), Content::Text, &input.iter().collect::<Vec<_>>())?)
}

/// A user's image as a test, with the time that the oracle took for it.
fn load(path: &Path, options: &Options, progress: &Progress) -> Result<(Test, Duration), Error> {
    let file = Input::new(Some(path));
    let beside = Some(path.with_extension("0")).filter(|input| input.exists());
    let read = |path: &Path| Input::new(Some(path)).read_text(MAX_OUTPUT as u64);
    let input = options.input.as_deref().or(beside.as_deref()).map(read).transpose()?;
    let name = printable(path.file_name().unwrap_or_default());
    let test = Test::of_image(&name, "", "", Image::read(&file)?).input(input.unwrap_or_default());
    progress.show(&format!("running {name} on the oracle"));
    let began = Instant::now();
    let expected = oracle::expect_valid(&test, ORACLE_FACTOR * options.limits().time);
    let expected = expected
        .map_err(|reason| Error::BadFile(file.name(), format!("cannot be timed: {reason}")))?;
    Ok((Test { expected: expected.into(), ..test }, began.elapsed()))
}

struct Bench<'a> {
    options: &'a Options,
    /// The machine, and then that of `--versus`.
    judges: Vec<Judge>,
    baseline: Option<Vec<Figures>>,
    progress: Progress,
    results: Vec<Figures>,
    is_right: bool,
}

impl Bench<'_> {
    fn saved(&self, name: &str) -> Option<&Figures> {
        self.baseline.as_ref()?.iter().find(|figures| figures.name == table::text(name))
    }

    /// The workload at the size that the baseline has, or else at the largest that the machines can afford.
    fn fitted(&mut self, workload: &Workload) -> Result<Test, Error> {
        let sizes =
            (0..=SMALLEST_SHARE.ilog10()).rev().map(|power| workload.full_steps / 10u64.pow(power));
        let saved = self.saved(workload.name).map(|figures| figures.steps);
        if let Some(steps) = sizes
            .clone()
            .find(|steps| saved.is_some_and(|saved| saved.abs_diff(*steps) < steps / 10))
        {
            return Ok(workload.sized(steps));
        }
        let mut start_ups = vec![None; self.judges.len()];
        for steps in sizes.filter(|&steps| steps < workload.full_steps) {
            self.progress.show(&format!("trying {} at {steps} instructions", workload.name));
            let test = workload.sized(steps);
            for (judge, start_up) in self.judges.iter_mut().zip(&mut start_ups) {
                let (run, fault) = judge.judge(&test)?;
                let time = run.usage.processor_time;
                // The smallest size is nearly all start-up.
                let work = time.saturating_sub(*start_up.get_or_insert(time));
                if fault.is_some() || 10 * work > AFFORDABLE {
                    return Ok(test);
                }
            }
        }
        Ok(workload.sized(workload.full_steps))
    }

    /// Runs the machines and the oracle in turn, so that a change in the computer's load meets all alike.
    fn time(&mut self, test: &Test, known_oracle_time: Option<Duration>) -> Result<(), Error> {
        let (runs, steps) = (self.options.runs.unwrap_or(DEFAULT_RUNS), oracle::expect(test).steps);
        let mut oracle_times = Vec::from_iter(known_oracle_time);
        let mut all: Vec<Vec<Run>> = vec![Vec::new(); self.judges.len()];
        for round in 1..=runs {
            self.progress.show(&format!("[{round}/{runs}] {}", test.name));
            if known_oracle_time.is_none() {
                let began = Instant::now();
                oracle::expect_within(test, Duration::MAX);
                oracle_times.push(began.elapsed());
            }
            let factor = f64::from(LONGEST_TEST_FACTOR)
                + (FACTOR_PER_SECOND * oracle_times[0].as_secs_f64()).round();
            for (number, runs) in all.iter_mut().enumerate() {
                match self.judges[number]
                    .judge_within(test, self.options.limits().time.mul_f64(factor))?
                {
                    (run, None) => runs.push(Run { output: Vec::new(), ..run }),
                    (run, Some(fault)) => {
                        return self.refuse(test, &run, &what_happened(test, &run, fault), number);
                    }
                }
            }
        }
        signals::check()?;
        let figures = |runs: &Vec<Run>| {
            let times: Vec<Duration> = runs.iter().map(|run| run.elapsed).collect();
            Figures::new(
                &test.name,
                steps,
                &times,
                runs.iter().map(|run| run.usage.peak_memory).max().unwrap_or(0),
            )
        };
        let (own, oracle) = (figures(&all[0]), Figures::new("", steps, &oracle_times, 0));
        let change = match all.get(1).map(figures).or_else(|| self.saved(&test.name).cloned()) {
            Some(other) if other.steps.abs_diff(steps) <= steps / 100 => own.change_from(&other),
            Some(_) => "the baseline ran other instructions".into(),
            None => self.baseline.as_ref().map_or("", |_| "not in the baseline").into(),
        };
        let unless = |is_unknown: bool, text: String| if is_unknown { "-".into() } else { text };
        let is_idle = steps == 1;
        self.print([
            &test.name,
            &abridged(steps as f64),
            &format!("{:.3} s", own.seconds),
            &format!("±{:.0}%", 100.0 * own.noise),
            &unless(is_idle, abridged(steps as f64 / own.seconds)),
            &unless(
                own.peak_memory == 0,
                format!("{:.1} MiB", own.peak_memory as f64 / f64::from(1 << 20)),
            ),
            &unless(is_idle, format!("{:.2} times", own.seconds / oracle.seconds)),
            &change,
        ])?;
        self.results.push(own);
        Ok(())
    }

    /// Reports a wrong run of machine `number`, which gets no time.
    fn refuse(
        &mut self,
        test: &Test,
        run: &Run,
        problem: &str,
        number: usize,
    ) -> Result<(), Error> {
        self.is_right = false;
        let mut text = Explanation::default();
        text.say("Problem:", problem);
        text.errors(&run.errors);
        text.say("Next:", "Run um-test without --time, to find the fault.");
        let whose = if number == 0 { "" } else { ", with the command of --versus" };
        self.progress.print(&format!("{:<15} FAILED{whose}\n{text}", test.name))
    }

    fn print(
        &self,
        [name, steps, time, noise, rate, memory, ratio, change]: [&str; 8],
    ) -> Result<(), Error> {
        let line = format!(
            "{name:<15} {steps:>12} {time:>9} {noise:>6} {rate:>9} {memory:>12} {ratio:>12}  {change}"
        );
        self.progress.print(&format!("{}\n", line.trim_end()))
    }
}

/// Three digits and a letter, such as `50.0 M`.
fn abridged(number: f64) -> String {
    let units = [(1e9, " G"), (1e6, " M"), (1e3, " k")];
    let Some((size, unit)) = units.into_iter().find(|(size, _)| number >= 0.9995 * size) else {
        return format!("{number:.0}");
    };
    let number = number / size;
    format!("{number:.*}{unit}", usize::from(number < 99.95) + usize::from(number < 9.995))
}
