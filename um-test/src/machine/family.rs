//! Every process that a machine has started, however it has tried to detach itself.
//!
//! This process is a *subreaper*: the kernel makes it the parent of any orphan among its
//! descendants. So following parents in `/proc` finds them all.
//!
//! `/proc` may be that of an outer namespace, which has other numbers for the same processes, or may
//! not show this process at all. No member is then found, and only the process group is ended.

use std::fs;
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{
    Pid, Signal, WaitId, WaitIdOptions, WaitOptions, getpid, kill_process, set_child_subreaper,
    waitid, waitpid,
};

/// The size of a page on x86-64.
const PAGE_BYTES: u64 = 4096;

/// The unit of processor time in `/proc`.
const TICK: Duration = Duration::from_millis(10);

/// A process's number in `/proc`.
type Entry = u32;

/// The fields of a `stat` file that follow the program's name, which may hold anything.
fn stat(folder: &str) -> Option<Vec<String>> {
    let stat = fs::read(format!("{folder}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    Some(stat.rsplit_once(')')?.1.split_whitespace().map(str::to_owned).collect())
}

/// The numbers on one line of a `status` file.
fn status(entry: impl std::fmt::Display, heading: &str) -> Vec<u64> {
    let status = fs::read(format!("/proc/{entry}/status")).unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let line = status.lines().find_map(|line| line.strip_prefix(heading)).unwrap_or_default();
    line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

fn entries(folder: &str) -> impl Iterator<Item = Entry> + use<> {
    let files = fs::read_dir(folder).into_iter().flatten().flatten();
    files.filter_map(|file| file.file_name().to_str()?.parse().ok())
}

/// The resident bytes of this process.
pub(super) fn own_memory() -> u64 {
    status("self", "VmRSS:").first().map_or(0, |kib| kib << 10)
}

pub(super) struct Member {
    entry: Entry,
    parent: Entry,
    has_ended: bool,
    pub(super) memory: u64,
    /// With that of the children that it has waited for.
    pub(super) processor_time: Duration,
}

impl Member {
    fn read(entry: Entry) -> Option<Member> {
        let fields = stat(&format!("/proc/{entry}"))?;
        let pages: u64 = fields.get(21)?.parse().ok()?;
        let ticks = fields[11..15].iter().filter_map(|ticks| ticks.parse().ok());
        Some(Member {
            entry,
            parent: fields[1].parse().ok()?,
            has_ended: fields[0] == "Z",
            memory: pages * PAGE_BYTES,
            processor_time: ticks.map(|ticks: u32| TICK * ticks).sum(),
        })
    }

    /// Whether any of its threads runs, or waits for a processor or a disk.
    pub(super) fn is_awake(&self) -> bool {
        let threads = format!("/proc/{}/task", self.entry);
        entries(&threads)
            .filter_map(|thread| stat(&format!("{threads}/{thread}")))
            .any(|fields| fields.first().is_some_and(|state| state == "R" || state == "D"))
    }

    pub(super) fn peak_memory(&self) -> u64 {
        status(self.entry, "VmHWM:").first().map_or(self.memory, |kib| kib << 10)
    }
}

pub(super) struct Family {
    /// This process in `/proc`, and how many namespaces lie between the two.
    head: Option<(Entry, usize)>,
    /// Children that are not the machine's, such as a shell's `>(tee log)`, or that cannot be killed.
    strangers: Vec<Entry>,
}

impl Family {
    /// Call this before starting any machine.
    pub(super) fn found() -> Family {
        // Where this is refused, a machine's process group is still ended.
        let _ = set_child_subreaper(Some(getpid()));
        let own = fs::read_link("/proc/self").ok().and_then(|link| link.to_str()?.parse().ok());
        let head = own.map(|own| (own, status(own, "NSpid:").len().saturating_sub(1)));
        let mut family = Family { head, strangers: Vec::new() };
        family.head = head.filter(|&(own, _)| family.pid(own) == Some(getpid()));
        family.strangers = family.members().iter().map(|member| member.entry).collect();
        family
    }

    /// The number by which system calls here know a process.
    fn pid(&self, entry: Entry) -> Option<Pid> {
        let number = match self.head? {
            (_, 0) => entry.into(),
            (_, depth) => *status(entry, "NSpid:").get(depth)?,
        };
        Pid::from_raw(number.try_into().ok()?)
    }

    pub(super) fn members(&self) -> Vec<Member> {
        let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let has_children = !matches!(waitid(WaitId::All, peek), Err(Errno::CHILD));
        let Some((own, _)) = self.head.filter(|_| has_children) else { return Vec::new() };
        let known = entries("/proc").filter(|entry| !self.strangers.contains(entry));
        let mut others: Vec<Member> = known.filter_map(Member::read).collect();
        let (mut members, mut parents) = (Vec::new(), vec![own]);
        while let Some(parent) = parents.pop() {
            for child in others.extract_if(.., |other| other.parent == parent) {
                parents.push(child.entry);
                members.push(child);
            }
        }
        members
    }

    /// Kills and reaps every member, including any that they start meanwhile.
    pub(super) fn end_all(&mut self) {
        loop {
            let known = |member: &Member| Some((member.entry, self.pid(member.entry)?));
            let members: Vec<(Entry, Pid)> = self.members().iter().filter_map(known).collect();
            if members.is_empty() {
                return;
            }
            for &(entry, pid) in &members {
                if kill_process(pid, Signal::KILL) == Err(Errno::PERM) {
                    self.strangers.push(entry);
                }
            }
            for &(_, pid) in members.iter().filter(|(entry, _)| !self.strangers.contains(entry)) {
                // One that is not yet our child will be in the next round.
                let _ = waitpid(Some(pid), WaitOptions::empty());
            }
        }
    }

    /// How many members have not ended.
    pub(super) fn count_alive(&self) -> usize {
        self.members().iter().filter(|member| !member.has_ended).count()
    }
}
