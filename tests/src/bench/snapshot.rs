//! Timing `--resume` and `--save`, on the machine as it is when a workload's input ends.

use std::process::Stdio;
use std::time::{Duration, Instant};

use um_ref::Snapshot;

use super::report::{median, seconds, size};
use super::{BenchError, Benchmark, Contender, Workload};
use crate::{Engine, Running, try_run, with_pipes};

/// The first two lines of a table of [`Benchmark::measure_snapshots`].
pub const SNAPSHOT_HEADINGS: &str = "\
| Program | Engine | Save | Resume | Snapshot | Live arrays | Share |
| --- | --- | ---: | ---: | ---: | ---: | ---: |
";

impl Benchmark {
    /// A row for each executable and for the oracle. The program must want more input than it is
    /// given.
    pub fn measure_snapshots(&self, workload: &Workload) -> Result<String, BenchError> {
        let mut rows = String::new();
        for contender in &self.contenders {
            let engine = match contender {
                Contender::Native(mode) => Engine::Native(*mode),
                Contender::Oracle => Engine::Oracle,
                _ => continue,
            };
            let cells = self.measure_snapshot(workload, engine);
            let cells = cells.map_err(|why| {
                BenchError::Step(format!("{} under {contender}", workload.name), why)
            })?;
            rows += &format!("| {} | {contender} | {} |\n", workload.name, cells.join(" | "));
        }
        Ok(rows)
    }

    fn measure_snapshot(&self, workload: &Workload, engine: Engine) -> Result<[String; 5], String> {
        let path = workload.program.folder().join("snapshot");
        let mut command = workload.program.command(engine, b"");
        try_run(command.arg("--save").arg(&path), &workload.input, self.timeout)
            .map_err(|error| error.to_string())?;
        let file_bytes = path.metadata().map_err(|_| "it ended before its input did")?.len();

        let mut command = with_pipes(command);
        command.arg("--resume").arg(&path).stdout(Stdio::null());
        let (mut saves, mut resumptions): (Vec<Duration>, Vec<Duration>) = Default::default();
        for _ in 0..self.runs {
            let start = Instant::now();
            let mut running = Running::start(&mut command);
            running.wait_for_state("S");
            resumptions.push(start.elapsed());
            let start = Instant::now();
            running.child.stdin = None;
            running.finish().success();
            saves.push(start.elapsed());
        }
        let machine = Snapshot::open(&path).map_err(|error| error.to_string())?.machine;
        let live_bytes: u64 =
            machine.arrays().map(|(_, platters)| size_of_val(platters) as u64).sum();
        std::fs::remove_file(path).map_err(|error| error.to_string())?;
        let share = format!("{:.2}", file_bytes as f64 / live_bytes as f64);
        Ok([
            seconds(median(&saves)),
            seconds(median(&resumptions)),
            size(file_bytes),
            size(live_bytes),
            share,
        ])
    }
}
