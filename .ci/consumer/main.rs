//! Uses the packaged libraries as another crate would, with its own profile and layout, an allocator
//! that takes a lock, and a second thread that is always allocating.

use std::alloc::{GlobalAlloc, Layout, System};
use std::error::Error;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::sync::Mutex;
use std::{env, hint, thread};

const FLOOD: &str = "
          const r1, 30_000_000
    next: out r0
          dec r1
          jnz r1, next
          halt";

struct Locking(Mutex<()>);

// SAFETY: both methods are the system's.
unsafe impl GlobalAlloc for Locking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let _lock = self.0.lock();
        // SAFETY: the caller vouches for the arguments.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        let _lock = self.0.lock();
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Locking = Locking(Mutex::new(()));

fn main() -> Result<(), Box<dyn Error>> {
    thread::spawn(|| {
        loop {
            hint::black_box(vec![1_u8; 64]);
        }
    });
    if env::args().any(|word| word == "flood") {
        um_aot::run(um_isa::assemble(FLOOD)?, &Default::default(), Default::default())?;
    }
    let flooded = Command::new(env::current_exe()?).arg("flood").output()?;
    assert_eq!((flooded.status.code(), flooded.stdout.len()), (Some(0), 30_000_000));

    let source = sumc::Source::decode("answer.sum", b"printnum 6 * 7")?;
    let image = sumc::Compiler::new(&source).compile()?.image()?;
    let image = um_isa::Image::from_bytes(&image.to_bytes())?;
    assert_eq!(um_ref::run(&image, b"", 1_000_000).output, b"42");

    assert!(um_runtime::ELF.as_ptr().cast::<u64>().is_aligned());
    for _ in 0..10 {
        let translation = um_aot::translate(&image, um_aot::Options::default(), |_| {})?;
        assert_eq!(translation.warnings(), [""; 0]);
        fs::write("answer", translation.executable()?)?;
    }
    fs::set_permissions("answer", Permissions::from_mode(0o755))?;
    assert_eq!(Command::new("./answer").output()?.stdout, b"42");

    fs::write("answer.um", image.to_bytes())?;
    assert_eq!(um_drive::Machine::start("answer.um")?.fork()?.send(b"")?.output, b"42");
    Ok(())
}
